//go:build cgo && (amd64 || arm64)

package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/checks/cpeer"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
)

// rescue holds inspect to what the library finds, repairs the file, and returns its items.
func rescue[T comparable](t *testing.T, path string) (items []T, wasWedged bool) {
	before := inspected(t, path)
	require.NotNil(t, before.Wedged)
	if before.Kind != "overwrite" || before.isSound() { // the harm of a lost node shows only later
		_, works := tryOut[T](t, path)
		require.Equal(t, before.isSound(), works, "%+v", before)
	}
	if before.isWedged() {
		require.Contains(t, before.Reason, "a peer died")
		succeed(t, "repair "+path, "")
		want := before
		want.Wedged, want.Reason = new(bool), ""
		require.Equal(t, want, inspected(t, path))
	}
	items, works := tryOut[T](t, path)
	require.True(t, works)
	require.Len(t, items, int(before.Len))
	return items, before.isWedged()
}

func statesOfCall(t *testing.T, path string, producing bool, items []uint64) [][]byte {
	if os.Getenv("RINGQ_TEST_EXEC") != "" {
		t.Skip("an emulator cannot be stepped")
	}
	memory := mapWithNoLock(t, path)
	states, err := cpeer.StatesOfCall(memory, producing, items...)
	require.NoError(t, errors.Join(err, syscall.Munmap(memory)))
	return states
}

func batchSizes() []int {
	if !qt.Thorough() {
		return []int{1}
	}
	return []int{1, 2}
}

func TestProducerDiesAtEveryInstruction(t *testing.T) {
	for _, kind := range append(fixedKinds, "mpsc1") {
		for _, batch := range batchSizes() {
			t.Run(fmt.Sprint(kind, "/", batch), func(t *testing.T) {
				published, wedges := 2, 0
				for n, state := range statesOfCall(t, holding(t, kind, 2), true, numbers(3, batch)) {
					path, later := written(t, state), []uint64{}
					using(t, path, func(f *ringq.File[uint64]) {
						if !rulesOf(kind).OneProducer { // another producer lives on
							later = append(later, 100)
							require.NoError(t, f.TryEnqueue(100))
						}
						if n%2 == batch%2 {
							f.Close()
						}
					})
					items, wasWedged := rescue[uint64](t, path)
					require.GreaterOrEqual(t, len(items)-len(later), published)
					published = len(items) - len(later)
					require.Equal(t, append(numbers(1, published), later...), items)
					if wasWedged {
						wedges++
					}
				}
				assert.Equal(t, 2+batch, published)
				assert.Equal(t, !rulesOf(kind).SurvivesKill, wedges > 0)
			})
		}
	}
}

func TestConsumerDiesAtEveryInstruction(t *testing.T) {
	for _, kind := range append(fixedKinds, "mpsc1") {
		for _, batch := range batchSizes() {
			t.Run(fmt.Sprint(kind, "/", batch), func(t *testing.T) {
				left, keptAtWedge := 5, []int{}
				for _, state := range statesOfCall(t, holding(t, kind, 5), false, make([]uint64, batch)) {
					items, wasWedged := rescue[uint64](t, written(t, state))
					require.LessOrEqual(t, len(items), left)
					left = len(items)
					require.Equal(t, numbers(uint64(6-left), left), items)
					if wasWedged {
						keptAtWedge = append(keptAtWedge, left)
					}
				}
				assert.Equal(t, 5-batch, left)
				switch rules := rulesOf(kind); {
				case rules.SurvivesKill:
					assert.Empty(t, keptAtWedge)
				case !rules.OneConsumer: // a claimed item is kept
					assert.Equal(t, 5, slices.Max(keptAtWedge))
				default:
					assert.Equal(t, 4, slices.Max(keptAtWedge))
				}
			})
		}
	}
}

func TestOverwritesProducerDiesAtEveryInstructionOfADrop(t *testing.T) {
	path := holding(t, "overwrite", 7)
	memory := mapWithNoLock(t, path)
	q, err := ringq.Import[uint64](cpeer.Attach(memory).Pointer())
	require.NoError(t, err)
	_, err = q.(*ringq.Overwrite[uint64]).DequeuePrepare(t.Context())
	require.NoError(t, errors.Join(err, q.TryEnqueue(8), syscall.Munmap(memory)))

	for _, state := range statesOfCall(t, path, true, []uint64{9}) {
		path := written(t, state)
		items, _ := rescue[uint64](t, path)
		require.Contains(t, [][]uint64{numbers(4, 5), numbers(5, 4), numbers(5, 5)}, items)

		memory := mapWithNoLock(t, path)
		q, err := ringq.Import[uint64](cpeer.Attach(memory).Pointer())
		require.NoError(t, err)
		held, err := q.(*ringq.Overwrite[uint64]).DequeuePrepare(t.Context())
		require.NoError(t, err)
		require.EqualValues(t, 3, *held)
		require.NoError(t, syscall.Munmap(memory))
	}
}

func TestRepairOrdersFFQsItemsAcrossLapsOfSkips(t *testing.T) {
	for _, kind := range wordsOf(kinds.Where(func(k kinds.Kind) bool { return k.Skips })) {
		path := holding(t, kind, 2)
		memory := mapWithNoLock(t, path)
		require.NoError(t, cpeer.Attach(memory).StartHalfBatch(false, 0).Reap()) // it dies with item 2
		require.NoError(t, syscall.Munmap(memory))
		using(t, path, func(f *ringq.File[uint64]) {
			for lap := range uint64(4) {
				_, _ = takeAll(f)
				_, err := f.EnqueueBatch(qt.Cancelled(), numbers(10*lap, 4))
				require.NoError(t, err)
			}
		})
		items, _ := rescue[uint64](t, path)
		assert.Equal(t, []uint64{2, 30, 31, 32, 33}, items)
	}
}

func TestFFQConsumerThatDiedWaitingWithARankWedgesIt(t *testing.T) {
	path := created(t, "--queue ffq --capacity 4")
	patch(t, path, atHead, 2)
	using(t, path, func(f *ringq.File[uint64]) {
		assert.Nil(t, inspected(t, path).Wedged)
		require.NoError(t, f.TryEnqueue(1))
		require.NoError(t, f.TryEnqueue(2))
	})
	items, wasWedged := rescue[uint64](t, path)
	assert.True(t, wasWedged)
	assert.Equal(t, numbers(1, 2), items)

	path = created(t, "--queue ffq --capacity 4")
	patch(t, path, atHead, 2)
	_, wasWedged = rescue[uint64](t, path)
	assert.True(t, wasWedged)
}

func TestInspectCannotTellADeadCallFromALivePeers(t *testing.T) {
	for _, kind := range wordsOf(kinds.Where(func(k kinds.Kind) bool { return !k.SurvivesKill })) {
		path := holding(t, kind, 1)
		memory := mapWithNoLock(t, path)
		require.NoError(t, cpeer.Attach(memory).StartHalfBatch(true, 2).Reap())
		assert.Contains(t, succeed(t, "inspect "+path, ""), "wedged:   cannot tell\n", kind)
		assert.Contains(t, succeed(t, "inspect --json "+path, ""), `"wedged":null`, kind)
		require.NoError(t, syscall.Munmap(memory))
		assert.True(t, inspected(t, path).isWedged(), kind)
	}
}

// A record repeats its number, so that a torn one shows.
type record [8]uint64

func init() {
	roles["busy peer"] = func() { beBusy(os.Args[1], func(n uint64) record { return record{n, n, n, n, n, n, n, n} }) }
	roles["busy lfq peer"] = func() { beBusy(os.Args[1], func(n uint64) uint64 { return n }) }
}

// beBusy enqueues 1, 2 and so on, and dequeues, in batches of 8 on a queue that stays about half full.
func beBusy[T any](path string, item func(n uint64) T) {
	f, err := ringq.OpenFile[T](path)
	batch := make([]T, 8)
	for n := uint64(0); err == nil; {
		for i := range batch {
			n++
			batch[i] = item(n)
		}
		if _, err = f.EnqueueBatch(context.Background(), batch); err == nil && n > 32 {
			_, err = f.DequeueBatch(context.Background(), batch)
		}
		if n == 1024 {
			fmt.Println("busy")
		}
	}
	panic(err)
}

func startBusyPeer(t *testing.T, kind string) (path string, cmd *exec.Cmd) {
	role, size := "busy peer", 64
	if kind == "lfq" {
		role, size = "busy lfq peer", 8
	}
	path = created(t, fmt.Sprintf("--queue %s --capacity 60 --item-size %d", kind, size))
	cmd = child(t, role, path)
	out, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	_, err = out.Read(make([]byte, 1))
	require.NoError(t, err)
	return path, cmd
}

func TestBusyPeerGetsSIGKILL(t *testing.T) {
	for _, kind := range fixedKinds {
		wedges, rounds := 0, qt.Scale(6)
		for range rounds {
			path, cmd := startBusyPeer(t, kind)
			time.Sleep(rand.N(time.Millisecond))
			kill(cmd)

			var items []uint64
			var wasWedged bool
			if kind == "lfq" {
				items, wasWedged = rescue[uint64](t, path)
			} else {
				var records []record
				records, wasWedged = rescue[record](t, path)
				for _, r := range records {
					require.Equal(t, slices.Repeat(r[:1], len(r)), r[:], kind)
					items = append(items, r[0])
				}
			}
			require.GreaterOrEqual(t, len(items), 32, kind)
			require.Equal(t, numbers(items[0], len(items)), items, kind)
			if wasWedged {
				wedges++
			}
		}
		t.Logf("%s was wedged %d times of %d", kind, wedges, rounds)
	}
}

func TestBusyOrStoppedPeerIsNeverCalledWedged(t *testing.T) {
	for _, kind := range fixedKinds {
		path, cmd := startBusyPeer(t, kind)
		for range qt.Scale(6) {
			for _, signal := range []os.Signal{syscall.SIGSTOP, syscall.SIGCONT} {
				require.NoError(t, cmd.Process.Signal(signal))
				i := inspected(t, path)
				require.False(t, i.isWedged(), "%+v", i)
				require.Equal(t, []any{1, []int{cmd.Process.Pid}}, []any{i.Peers, i.PIDs})
			}
		}
		assertRefused(t, invoke(app{}, "repair "+path), fmt.Sprint("pid ", cmd.Process.Pid))
		kill(cmd)
	}
}
