//go:build linux

package messages_test

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/pure"
)

// A child is this binary again. Its variable holds a role, a package, a number and a path.
const childVariable = "MESSAGES_TEST_CHILD"

// This runs on the main thread, which is the one that a parent traces.
func init() {
	job := strings.SplitN(os.Getenv(childVariable), " ", 4)
	if len(job) < 4 {
		return
	}
	p, _ := strconv.Atoi(job[1])
	number, _ := strconv.ParseUint(job[2], 10, 64)
	if role, ends := map[string]func(qt.MessagePackage, string) error{"daemon": logWithoutDescriptors, "remove": removeWithoutRights}[job[0]]; ends {
		if err := role(qt.MessagePackages[p], job[3]); err != nil {
			log.Fatal(err)
		}
		os.Exit(0)
	}
	m, err := qt.MessagePackages[p].Open(job[3])
	if err == nil {
		err = map[string]func(qt.Messages, uint64) error{"produce": produceForEver, "consume": consumeForEver, "step": everyCall, "reserve": reserveForEver}[job[0]](m, number)
	}
	log.Fatal(err)
}

func child(role string, p int, number uint64, path string) *exec.Cmd {
	args := append(strings.Fields(os.Getenv("RINGQ_TEST_EXEC")), os.Args[0])
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env = append(os.Environ(), fmt.Sprintf("%s=%s %d %d %s", childVariable, role, p, number, path))
	cmd.Stderr = os.Stderr
	return cmd
}

func report(number uint64) error {
	_, err := os.Stdout.Write(binary.LittleEndian.AppendUint64(nil, number))
	return err
}

// produceForEver reports some of the messages whose enqueue has returned.
func produceForEver(m qt.Messages, id uint64) (err error) {
	for n := uint64(0); err == nil; n++ {
		if err = produce(m, numbered(m, id, n)); err == nil && n%8 == 0 {
			err = report(n)
		}
	}
	return err
}

// consumeForEver reports each message before it leaves the queue.
func consumeForEver(m qt.Messages, _ uint64) error {
	for message := range m.All(forever) {
		number, err := qt.NumberOf(message)
		if err == nil {
			err = report(number)
		}
		if err != nil {
			return err
		}
	}
	return m.Err()
}

func reserveForEver(m qt.Messages, _ uint64) error {
	r, err := m.Prepare(forever, 10)
	if err != nil {
		return err
	}
	defer r.Abort()
	err = report(0)
	time.Sleep(time.Hour)
	return err
}

// victim is a child that has made its first report.
type victim struct {
	cmd     *exec.Cmd
	reports chan []uint64
}

func spawn(t *testing.T, role string, number uint64, path string) victim {
	v := victim{child(role, rand.N(2), number, path), make(chan []uint64, 1)}
	pipe, err := v.cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, v.cmd.Start())
	t.Cleanup(func() { _ = v.cmd.Process.Kill() })
	output := bufio.NewReader(pipe)
	go func() {
		var numbers []uint64
		for word := make([]byte, 8); ; numbers = append(numbers, binary.LittleEndian.Uint64(word)) {
			if _, err := io.ReadFull(output, word); err != nil {
				break
			}
			if numbers == nil {
				v.reports <- nil
			}
		}
		v.reports <- numbers
		close(v.reports)
	}()
	return v
}

func (v victim) kill(t *testing.T) []uint64 {
	require.Nil(t, <-v.reports)
	time.Sleep(rand.N(500 * time.Microsecond))
	require.NoError(t, v.cmd.Process.Kill())
	numbers := <-v.reports
	require.EqualError(t, v.cmd.Wait(), "signal: killed")
	return numbers
}

func TestRandomKillsOfPeersInBothLanguagesLoseNothing(t *testing.T) {
	defer qt.Watchdog(t.Name()).Stop()
	const capacity = 1 << 14
	path := qt.NewPath(t)
	m := create(t, qt.MessagePackages[0], path, capacity)
	accepted, seen := tally{}, tally{}
	var last uint64
	receive := func(numbers []uint64) {
		if len(numbers) > 0 && len(seen) > 0 && numbers[0] == last { // it was being read at the kill
			numbers = numbers[1:]
		}
		for _, last = range numbers {
			seen.add(t, qt.Numbered(last, qt.LeastNumbered))
		}
	}
	kills := uint64(qt.Scale(120))
	producers := map[uint64]victim{0: spawn(t, "produce", 0, path), 1: spawn(t, "produce", 1, path)}
	consumer := spawn(t, "consume", 0, path)
	for id := range kills + 2 {
		if id%3 == 0 && id < kills {
			receive(consumer.kill(t))
			consumer = spawn(t, "consume", 0, path)
		}
		reports := producers[id].kill(t)
		accepted[id] = reports[len(reports)-1] + 1
		if id < kills {
			producers[id+2] = spawn(t, "produce", id+2, path)
		}
	}
	require.NoError(t, m.Enqueue(forever, qt.Numbered(1<<62, qt.LeastNumbered))) // so that the consumer reports
	receive(consumer.kill(t))
	var rest []uint64
	left, err := drain(m)
	require.Same(t, pure.ErrEmpty, err)
	for _, message := range left {
		number, err := qt.NumberOf([]byte(message))
		require.NoError(t, err)
		rest = append(rest, number)
	}
	receive(rest)
	for id, n := range accepted {
		require.GreaterOrEqual(t, seen[id], n, "from producer %d", id)
	}
	require.LessOrEqual(t, m.Dropped(), kills+2)
	require.Equal(t, capacity/16, fill(m))
}

func TestAWaitOrASelectOutlastsAStoppedProducerAndPassesADeadOne(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		for _, selects := range []bool{false, true} {
			path := qt.NewPath(t)
			m := create(t, p, path, 100)
			producer := spawn(t, "reserve", 0, path)
			<-producer.reports
			require.NoError(t, producer.cmd.Process.Signal(syscall.SIGSTOP))
			send(t, m, "behind")
			wait := qt.Start(func() error {
				ctx := forever
				if selects {
					<-m.Readable()
					ctx = qt.Cancelled()
				}
				_, err := m.Dequeue(ctx, nil)
				return err
			})
			time.Sleep(50 * time.Millisecond)
			require.Equal(t, 2, m.Len())
			require.NoError(t, producer.cmd.Process.Kill())
			require.NoError(t, wait())
			require.Equal(t, []int{0, 1}, []int{m.Len(), int(m.Dropped())})
			require.Error(t, producer.cmd.Wait())
		}
	})
}

// steppedCalls are made on a queue that holds a dead producer's claim, "a" and "b". Each leaves these messages.
var steppedCalls = []struct {
	call   func(m qt.Messages) error
	leaves string
}{
	{func(m qt.Messages) error { _, err := m.TryDequeue(nil); return err }, "b"},
	{func(m qt.Messages) error { return m.Enqueue(forever, []byte("c")) }, "b c"},
	{func(m qt.Messages) error {
		r, err := m.Prepare(forever, 1200)
		r.Abort()
		return err
	}, "b c"},
	{func(m qt.Messages) error {
		r, err := m.Prepare(forever, 1200)
		if err != nil {
			return err
		}
		return r.Commit(copy(r.Bytes(), "d"))
	}, "b c d"},
	{func(m qt.Messages) error {
		for range m.All(forever) {
			break
		}
		return m.Err()
	}, "c d"},
	{func(m qt.Messages) error { m.Close(); return nil }, "c d closed"},
}

// everyCall stops its thread before each call and after the last.
func everyCall(m qt.Messages, _ uint64) error {
	stop := func() error { return syscall.Tgkill(os.Getpid(), syscall.Gettid(), syscall.SIGSTOP) }
	for _, step := range steppedCalls {
		if err := stop(); err != nil {
			return err
		}
		if err := step.call(m); err != nil {
			return err
		}
	}
	return stop()
}

// statesOfCalls steps a child through each call, and returns every content that the file has meanwhile.
// A copy of the file is what a kill after that instruction leaves.
func statesOfCalls(t *testing.T, p int, path string) (states [][][]byte) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	cmd := child("step", p, 0, path)
	cmd.Env = append(cmd.Env, "GODEBUG=asyncpreemptoff=1", "GOGC=off")
	cmd.SysProcAttr = &syscall.SysProcAttr{Ptrace: true}
	require.NoError(t, cmd.Start())
	defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }()
	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	block, err := syscall.Mmap(int(file.Fd()), 0, len(qt.ReadFile(t, path)), syscall.PROT_READ, syscall.MAP_SHARED)
	require.NoError(t, err)
	defer func() { require.NoError(t, syscall.Munmap(block)) }()

	for {
		var status syscall.WaitStatus
		_, err := syscall.Wait4(cmd.Process.Pid, &status, 0, nil)
		require.NoError(t, err)
		require.True(t, status.Stopped())
		if status.StopSignal() == syscall.SIGSTOP {
			if len(states) == len(steppedCalls) {
				return states
			}
			states = append(states, [][]byte{bytes.Clone(block)})
		}
		if len(states) == 0 {
			require.NoError(t, syscall.PtraceCont(cmd.Process.Pid, 0))
			continue
		}
		if call := &states[len(states)-1]; !bytes.Equal((*call)[len(*call)-1], block) {
			*call = append(*call, bytes.Clone(block))
		}
		require.NoError(t, syscall.PtraceSingleStep(cmd.Process.Pid))
	}
}

func TestADeathAfterAnyInstructionOfTheTwinLeavesTheCallDoneOrUndone(t *testing.T) {
	if os.Getenv("RINGQ_TEST_EXEC") != "" || runtime.GOARCH != "amd64" || qt.Scale(8) < 8 {
		t.Skip("it steps a plain amd64 binary")
	}
	defer qt.Watchdog(t.Name()).Stop()
	const capacity = 4096
	twin, path := qt.MessagePackages[0], qt.NewPath(t)
	first := create(t, twin, path, capacity)
	send(t, first, string(make([]byte, 2000)))
	requireHolds(t, first, pure.ErrEmpty, string(make([]byte, 2000)))
	prepare(t, open(t, twin, path), 10)
	send(t, first, "a", "b")

	before, orphans := "a b", 0
	for call, states := range statesOfCalls(t, 0, qt.WriteFile(t, qt.ReadFile(t, path))) {
		require.Greater(t, len(states), 2)
		for i, state := range states {
			for _, p := range qt.MessagePackages {
				survivor := open(t, p, qt.WriteFile(t, state))
				left, err := drain(survivor)
				if err == pure.ErrClosed { //nolint:errorlint // nothing may wrap it
					left = append(left, "closed")
				} else {
					require.Same(t, pure.ErrEmpty, err)
					require.Equal(t, capacity/16, fill(survivor))
				}
				allowed := []string{before, steppedCalls[call].leaves}
				if i == len(states)-1 {
					allowed = allowed[1:]
				}
				require.Contains(t, allowed, strings.Join(left, " "), "call %d, state %d", call, i)

				isUnfinished := call >= 1 && call <= 3 && i > 0 && hasClaim(state)
				if isUnfinished {
					orphans++
				}
				require.Equal(t, map[bool]uint64{false: 1, true: 2}[isUnfinished], survivor.Dropped(), "call %d, state %d", call, i)
			}
		}
		before = steppedCalls[call].leaves
	}
	require.Positive(t, orphans)
}

func hasClaim(block []byte) bool {
	for i := range fuzzCapacity/16 + 2 {
		if block[firstDescriptor+8*i]&3 == 0 {
			return true
		}
	}
	return false
}
