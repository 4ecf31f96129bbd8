//go:build cgo && (amd64 || arm64) && linux

package sharetest

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/checks/cpeer"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
)

const childsFirst = 1 << serialBits

func randomLife() time.Duration { return 20*time.Microsecond + rand.N(300*time.Microsecond) }

// surviveOneDeath runs a producer and a consumer beside a child, and on after its death. They
// wait with no deadline, so a wake-up that died with the child would hang them.
func surviveOneDeath(t *testing.T, q shared) cpeer.Ledger {
	const last = math.MaxUint64
	var received []uint64
	consumed := qt.Start(func() error {
		for {
			item, err := q.Dequeue(forever)
			if err != nil || item == last {
				return err
			}
			received = append(received, item)
		}
	})
	var sent []uint64
	var dead atomic.Bool
	produced := qt.Start(func() (err error) {
		const mostBesideTheChild = 500
		for err == nil && len(sent) < mostBesideTheChild && !dead.Load() {
			sent = append(sent, uint64(len(sent)))
			err = q.Enqueue(forever, sent[len(sent)-1])
		}
		return err
	})
	ledger, err := q.c.LiveAndDie(childsFirst, randomLife())
	dead.Store(true)
	require.NoError(t, err)
	require.NoError(t, produced())
	twoLaps := count(uint64(len(sent)), 2*q.Cap())
	sent = append(sent, twoLaps...)
	require.NoError(t, golang.send(q, append(twoLaps, last)))
	require.NoError(t, consumed())
	require.Zero(t, q.Len())

	sent = append(sent, count(childsFirst, ledger.Acknowledged)...)
	if unacknowledged := childsFirst + uint64(ledger.Acknowledged); ledger.Enqueuing && slices.Contains(received, unacknowledged) {
		sent = append(sent, unacknowledged)
	}
	// The one item that may be gone is one that the child had claimed.
	if lost := missing(t, sent, received, ledger.Taken); len(lost) > 1 || len(lost) == 1 && !ledger.Dequeuing {
		t.Fatalf("lost %#x; the child was in a dequeue: %v", lost, ledger.Dequeuing)
	}
	return ledger
}

func TestLFQSurvivesAThousandKills(t *testing.T) {
	capacities := []int{1, 2, 5, 64}
	kills := 1000
	if testing.Short() {
		kills = 40
	}
	inEnqueue, inDequeue, mingled := 0, 0, 0
	for _, capacity := range capacities {
		q, path := newSharedFile(t, kinds.LFQ, capacity)
		for range kills / len(capacities) {
			stop := watch(t)
			ledger := surviveOneDeath(t, q)
			require.NoError(t, open[uint64](t, path).Release())
			stop()
			if ledger.Enqueuing {
				inEnqueue++
			} else if ledger.Dequeuing {
				inDequeue++
			}
			if len(ledger.Taken) > 0 && slices.Min(ledger.Taken) < childsFirst {
				mingled++
			}
		}
	}
	t.Logf("of %d children, %d died in an enqueue and %d in a dequeue; %d had taken a survivor's item",
		kills, inEnqueue, inDequeue, mingled)
	require.Positive(t, inEnqueue+inDequeue)
}

// Each child is both sides, and the test takes over from it.
func TestSPSCSurvivesAThousandKills(t *testing.T) {
	defer watch(t)()
	q, path := newSharedFile(t, kinds.SPSC, 5)
	inCalls := 0
	for range qt.Scale(1000) {
		ledger, err := q.c.LiveAndDie(childsFirst, randomLife())
		require.NoError(t, err)
		f := open[uint64](t, path)
		left, err := drain(f)
		require.Same(t, ringq.ErrEmpty, err)
		require.NoError(t, f.Release())

		sent := count(childsFirst, ledger.Acknowledged)
		if next := childsFirst + uint64(len(sent)); ledger.Enqueuing && slices.Contains(left, next) {
			sent = append(sent, next)
		}
		if ledger.Dequeuing && len(ledger.Taken)+len(left) == len(sent)-1 { // the dequeue had taken effect
			sent = slices.Delete(sent, len(ledger.Taken), len(ledger.Taken)+1)
		}
		require.True(t, slices.Equal(sent, append(ledger.Taken, left...)), "%+v left %v", ledger, left)
		if ledger.Enqueuing || ledger.Dequeuing {
			inCalls++
		}
	}
	require.Positive(t, inCalls)
}

func TestAnLFQWaiterWakesTheSideThatADeadPeerLeftAsleep(t *testing.T) {
	defer watch(t)()
	q, path := newSharedFile(t, kinds.LFQ, 1)
	consumed := sleepInGo(forever, q, consumers)
	untilGoroutines(inC, 1)
	const atVersionOfSlot = headerSize + 8
	add64(atVersionOfSlot, 1)(mapFile(t, path)) // the CAS of an enqueue, and no more
	add64(atTail, 4)(mapFile(t, path))
	<-q.Writable() // which makes no try
	require.NoError(t, consumed())
}

// waiter makes one waiting call, in Go or in C.
type waiter func(q shared, s side, timeout time.Duration) error

var waiters = map[string]waiter{
	"Go": func(q shared, s side, timeout time.Duration) error {
		if timeout == cpeer.Forever {
			return s.inGo(forever, q)
		}
		ctx, cancel := context.WithTimeout(forever, timeout)
		defer cancel()
		return s.inGo(ctx, q)
	},
	"C": func(q shared, s side, timeout time.Duration) error { return s.inC(q.c, timeout) },
}

// untilError calls until a call fails.
func (w waiter) untilError(q shared, s side, timeout time.Duration) (err error) {
	for err == nil {
		err = w(q, s, timeout)
	}
	return err
}

// requireWaitsEnd checks that waits on this side time out, and that Close wakes one that cannot.
func requireWaitsEnd(t *testing.T, q shared, s side, w waiter) {
	assert.Equal(t, context.DeadlineExceeded, w.untilError(q, s, 2*time.Millisecond))
	wait := qt.Start(func() error { return w.untilError(q, s, cpeer.Forever) })
	time.Sleep(2 * time.Millisecond) // either order must do, but this one says more
	q.Close()
	assert.ErrorIs(t, wait(), ringq.ErrClosed)
}

// eachSurvivor runs a test for each side that can wait and each language. Most of these sit out
// the 500 ms after Close, so they all run at once.
func eachSurvivor(t *testing.T, copies int, kill func(*testing.T, shared)) {
	defer watch(t)()
	var waits []func() error
	for _, kind := range kinds.All {
		for _, s := range sidesOf(kind) {
			for language, w := range waiters {
				waits = append(waits, qt.Start(func() error {
					t.Run(kind.Name+"/"+language+" "+s.name, func(t *testing.T) {
						for range copies {
							q, path := newSharedFile(t, kind, 4)
							kill(t, q)
							open[uint64](t, path)
							requireWaitsEnd(t, q, s, w)
						}
					})
					return nil
				}))
			}
		}
	}
	for _, wait := range waits {
		require.NoError(t, wait())
	}
}

func TestWaitsEndAfterAKillAtARandomPoint(t *testing.T) {
	eachSurvivor(t, qt.Scale(4), func(t *testing.T, q shared) {
		_, err := q.c.LiveAndDie(childsFirst, randomLife())
		require.NoError(t, err)
	})
}

// killProducer leaves item 1 in the queue, and an enqueue of item 2 that never ends.
func killProducer(t *testing.T, q shared) { require.NoError(t, q.c.StartHalfBatch(true, 1).Reap()) }

// killConsumer leaves item 3 in the queue, behind a dequeue of items 1 and 2 that never ends.
func killConsumer(t *testing.T, q shared) {
	fill(t, q, 1, 2, 3)
	require.NoError(t, q.c.StartHalfBatch(false, 0).Reap())
}

func TestWaitsEndAfterAProducerDiesInACall(t *testing.T) { eachSurvivor(t, 1, killProducer) }
func TestWaitsEndAfterAConsumerDiesInACall(t *testing.T) { eachSurvivor(t, 1, killConsumer) }

func TestGoSaysWhenItemsAreStranded(t *testing.T) {
	defer watch(t)()
	file, path := newSharedFile(t, kinds.Seq, 4)
	killProducer(t, file)
	fill(t, file, 3)
	file.Close()
	require.NoError(t, consumers.inGo(forever, file))

	views := []ringq.Queue[uint64]{open[uint64](t, path), importFrom(t, file.c, kinds.Seq)}
	began := time.Now()
	qt.Together(len(views), func(i int) {
		_, err := views[i].TryDequeue()
		assert.Same(t, ringq.ErrEmpty, err)
		_, err = views[i].Dequeue(forever)
		assert.GreaterOrEqual(t, time.Since(began), 500*time.Millisecond)
		assert.ErrorIs(t, err, ringq.ErrClosed)
		assert.ErrorContains(t, err, "stranded")
		_, again := views[i].TryDequeue()
		assert.Equal(t, err, again)
		assert.Equal(t, 2, views[i].Len())
	})
}

// flow fills and drains a queue by tries, lap after lap, and returns how many items the last
// lap delivered. They must come in order.
func flow(t *testing.T, q shared) (delivered int) {
	var all []uint64
	for lap := range uint64(6) {
		if _, err := q.TryEnqueueBatch(count(100*(lap+1), q.Cap())); !errors.Is(err, ringq.ErrFull) {
			require.NoError(t, err)
		}
		items, err := drain(q)
		require.Same(t, ringq.ErrEmpty, err)
		all, delivered = append(all, items...), len(items)
	}
	require.IsIncreasing(t, all)
	return delivered
}

// These are the tables in docs/dead-peers.md.
func TestWhatADeadPeerLeavesOfFourPlaces(t *testing.T) {
	killWaiter := func(timeout time.Duration) func(*testing.T, shared) {
		return func(t *testing.T, q shared) {
			child := q.c.StartWaiter(timeout)
			consumers.untilAsleep(q.c)
			require.NoError(t, child.Kill())
		}
	}
	for _, death := range []struct {
		name   string
		kill   func(*testing.T, shared)
		places func(qt.Kind) int // nil for all four
	}{
		{"producer in a call", killProducer, func(k qt.Kind) int {
			if k.SurvivesKill || k.OneProducer { // whose successor takes over
				return 4
			}
			return 0
		}},
		{"consumer in a call", killConsumer, func(k qt.Kind) int {
			switch {
			case k.SurvivesKill:
				return 4
			case k.Skips:
				return 3
			}
			return 0
		}},
		{"consumer asleep", killWaiter(time.Hour), nil},
		{"consumer asleep for ever", killWaiter(cpeer.Forever), nil},
	} {
		for _, kind := range kinds.All {
			places := 4
			if death.places != nil {
				if kind.Overwrites {
					continue // it has no fixed places to count
				}
				places = death.places(kind)
			}
			t.Run(death.name+"/"+kind.Name, func(t *testing.T) {
				defer watch(t)()
				q, path := newSharedFile(t, kind, 4)
				death.kill(t, q)
				require.Equal(t, places, flow(t, newShared(open[uint64](t, path), kind, q.c)))
			})
		}
	}
}

func TestANewFFQProducerTakesOverAndLosesNothing(t *testing.T) {
	defer watch(t)()
	q, path := newSharedFile(t, kinds.FFQ, 4)
	killProducer(t, q)
	heir := open[uint64](t, path)
	sent := count(10, 20)
	var received []uint64
	for _, item := range sent {
		require.NoError(t, heir.TryEnqueue(item))
		items, _ := drain(q)
		received = append(received, items...)
	}
	require.Equal(t, append([]uint64{1}, sent...), received)
	require.Zero(t, q.Len())
}

func TestAnFFQFileOpensAfterProducersDieOnOneSlotLapAfterLap(t *testing.T) {
	defer watch(t)()
	q, path := newSharedFile(t, kinds.FFQ, 2)
	const oneLap = 4
	fill(t, q, 1, 2)
	_, _ = drain(q)
	for range 5 {
		add64(atTail, oneLap)(mapFile(t, path)) // the claim of a whole batch, and no more
	}
	heir := open[uint64](t, path)
	fill(t, heir, 3, 4)
	items, _ := drain(q)
	require.Equal(t, []uint64{3, 4}, items)
}
