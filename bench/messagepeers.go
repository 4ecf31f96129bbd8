package main

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/ringq/ringq/pure"
)

// This is csrc/bench/messages.cpp for package pure. A failure panics, as the process has no other job.

const (
	messageVariable = "RINGQ_BENCH_MESSAGES"
	messageCapacity = 1 << 20
	betweenClocks   = 64
	beforeADeath    = 1000 // messages
)

type messageJob struct {
	Way, Path, CMessages string
	Size, Amount         int
	Capacity, Peers      int // for a crowd
	IsOtherEnd           bool
}

func (j messageJob) inGo() *exec.Cmd {
	command := exec.Command(must(os.Executable()))
	command.Env = append(os.Environ(), messageVariable+"="+string(must(json.Marshal(j))))
	command.Stderr = os.Stderr
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return command
}

func runMessagePeer(encoded string) error {
	var j messageJob
	if err := json.Unmarshal([]byte(encoded), &j); err != nil {
		return err
	}
	_, err := fmt.Println(map[string]func() float64{
		"Messages": j.throughMessages, "socket": j.throughSocket,
		"trip": j.tripThroughMessages, "bare": j.tripThroughBareRings, "line": j.tripThroughLines,
		"memory": j.memoryAfterDeaths, "crowd": j.crowd,
	}[j.Way]())
	return err
}

func succeed(err error) {
	if err != nil {
		panic(err)
	}
}

func (j messageJob) spawn(files ...*os.File) *exec.Cmd {
	j.IsOtherEnd = true
	command := j.inGo()
	command.ExtraFiles = files
	succeed(command.Start())
	return command
}

func (j messageJob) end() time.Time {
	return time.Now().Add(time.Duration(j.Amount) * time.Microsecond)
}

// A message has its number at both ends.
func stamp(message []byte, n uint64) []byte {
	binary.LittleEndian.PutUint64(message, n)
	binary.LittleEndian.PutUint64(message[len(message)-8:], n)
	return message
}

func (j *messageJob) check(message []byte, n uint64) {
	if len(message) != j.Size || binary.LittleEndian.Uint64(message) != n || binary.LittleEndian.Uint64(message[j.Size-8:]) != n {
		panic("a message is lost or torn")
	}
}

// produce ends with a message of one byte.
func (j messageJob) produce(send func([]byte)) float64 {
	message, end := make([]byte, j.Size), j.end()
	for n := uint64(0); n%betweenClocks != 0 || n == 0 || time.Now().Before(end); n++ {
		send(stamp(message, n))
	}
	send(message[:1])
	return 0
}

func (j messageJob) consume(producer *exec.Cmd, receive func(into []byte) []byte) float64 {
	into := make([]byte, j.Size)
	j.check(receive(into), 0)
	start, n := time.Now(), uint64(0)
	for message := receive(into); len(message) != 1; message = receive(into) {
		n++
		j.check(message, n)
	}
	rate := float64(n) / time.Since(start).Seconds()
	succeed(producer.Wait())
	return rate
}

func (j messageJob) throughMessages() float64 {
	if j.IsOtherEnd {
		m := must(pure.OpenMessages(j.Path))
		return j.produce(func(message []byte) { succeed(m.Enqueue(background, message)) })
	}
	m := must(pure.CreateMessages(j.Path, messageCapacity))
	return j.consume(j.spawn(), func(into []byte) []byte { return must(m.Dequeue(background, into[:0])) })
}

// throughSocket makes plain blocking system calls, which are faster than package net's.
func (j messageJob) throughSocket() float64 {
	if j.IsOtherEnd {
		return j.produce(func(message []byte) { must(syscall.Write(childPipe, message)) })
	}
	ends := must(syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_SEQPACKET|syscall.SOCK_CLOEXEC, 0))
	return j.consume(j.spawn(os.NewFile(uintptr(ends[1]), "socket")), func(into []byte) []byte {
		return into[:must(syscall.Read(ends[0], into))]
	})
}

// memoryAfterDeaths leaves the dying to C, whose processes start faster.
func (j messageJob) memoryAfterDeaths() float64 {
	m := must(pure.CreateMessages(j.Path, messageCapacity))
	j.Way = "deaths"
	producers := j.inC()
	succeed(producers.Start())
	n := uint64(0)
	for message := range m.All(background) {
		j.check(message, n)
		n++
	}
	succeed(errors.Join(m.Err(), producers.Wait()))
	if n != uint64(j.Amount)*beforeADeath || m.Dropped() != uint64(j.Amount) {
		panic("the counts are wrong")
	}
	debug.FreeOSMemory()
	var size, pages int
	must(fmt.Sscan(string(must(os.ReadFile("/proc/self/statm"))), &size, &pages))
	succeed(m.Release())
	return float64(pages*os.Getpagesize()) / 1024
}
