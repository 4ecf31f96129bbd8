//go:build cgo && (amd64 || arm64) && linux

package sharetest

import (
	"context"
	"errors"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/checks/cpeer"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
)

const grace = 500 * time.Millisecond

// stranding has the kinds on which a producer claims a slot and then fills it.
var stranding = kinds.Where(func(k qt.Kind) bool { return !k.SurvivesKill })

func tryOnce(q ringq.Queue[uint64]) error {
	_, err := q.TryDequeue()
	return err
}

// askers has each way to ask for an item that will not come.
var askers = map[string]func(q shared, path string) error{
	"tries": func(q shared, _ string) error { return tryOnce(q) },
	"batch tries": func(q shared, _ string) error {
		_, err := q.TryDequeueBatch(make([]uint64, 2))
		return err
	},
	"short waits":      func(q shared, _ string) error { return waiters["Go"](q, consumers, 100*time.Millisecond) },
	"short waits in C": func(q shared, _ string) error { return waiters["C"](q, consumers, 100*time.Millisecond) },
	"a done context":   func(q shared, _ string) error { return consumers.inGo(qt.Cancelled(), q) },
	"Readable": func(q shared, _ string) error {
		<-q.Readable()
		return tryOnce(q)
	},
	"All": func(q shared, _ string) error {
		for range q.All(forever) {
			return errors.New("an item came")
		}
		return tryOnce(q)
	},
	"Batches": func(q shared, _ string) error {
		for range ringq.Batches(forever, q, 2, time.Hour) {
			return errors.New("a batch came")
		}
		return tryOnce(q)
	},
	"a new opener each time": func(_ shared, path string) error {
		f, err := ringq.OpenFile[uint64](path)
		if err != nil {
			return err
		}
		return errors.Join(tryOnce(f), f.Release())
	},
}

func saysTryAgain(err error) bool {
	return errors.Is(err, ringq.ErrEmpty) || errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled)
}

// The cases sit out the grace, so they all run at once.
func TestEveryWayToDequeueEndsStrandedBehindADeadProducer(t *testing.T) {
	defer watch(t)()
	var waits []func() error
	for _, kind := range stranding {
		for name, ask := range askers {
			q, path := newSharedFile(t, kind, 4)
			killProducer(t, q)
			q.Close()
			require.NoError(t, tryOnce(q))
			if len(waits)%2 == 1 {
				q = importFrom(t, q.c, kind)
			}
			waits = append(waits, qt.Start(func() error {
				began := time.Now()
				err := ask(q, path)
				for ; saysTryAgain(err); err = ask(q, path) {
					time.Sleep(20 * time.Millisecond)
				}
				assert.ErrorIs(t, err, ringq.ErrStranded, "%s, %s", kind.Name, name)
				assert.GreaterOrEqual(t, time.Since(began), grace, "%s, %s", kind.Name, name)
				return nil
			}))
		}
	}
	for _, wait := range waits {
		require.NoError(t, wait())
	}
}

func TestNoOneGivesUpOnAQueueThatNoOtherProcessCanMap(t *testing.T) {
	defer watch(t)()
	var waits []func() error
	for _, way := range []string{"Export", "Import"} {
		for _, kind := range stranding {
			for language, w := range waiters {
				q := ways[way](t, kind, 4)
				add64(atTail, 2)(unsafe.Slice((*byte)(q.c.Pointer()), headerSize)) // an enqueue's claim, and no more
				q.Close()
				waits = append(waits, qt.Start(func() error {
					err := w(q, consumers, grace+100*time.Millisecond)
					assert.Equal(t, context.DeadlineExceeded, err, "%s, %s, %s", way, kind.Name, language)
					return nil
				}))
			}
		}
	}
	for _, wait := range waits {
		require.NoError(t, wait())
	}
}

// The dead call has claimed the whole ring, so the try that follows it is refused.
func TestARefusedTryWakesTheSideThatADeadPeerLeftAsleep(t *testing.T) {
	for _, kind := range kinds.Where(func(k qt.Kind) bool { return !k.SurvivesKill && !k.Overwrites }) {
		for _, s := range sidesOf(kind) {
			if kind.OneConsumer && s.producing { // its dead consumer frees nothing
				continue
			}
			for language, w := range waiters {
				t.Run(kind.Name+"/"+language+" "+s.name, func(t *testing.T) {
					defer watch(t)()
					q, path := newSharedFile(t, kind, 2)
					s.block(t, q)
					wait := qt.Start(func() error { return w(q, s, cpeer.Forever) })
					s.untilAsleep(q.c)
					time.Sleep(2 * time.Millisecond) // either order must do, but this one says more
					require.NoError(t, q.c.StartHalfBatch(!s.producing, 1).Reap())
					_ = s.other().inGo(qt.Cancelled(), open[uint64](t, path))
					require.NoError(t, wait())
				})
			}
		}
	}
}

func TestANewFFQProducersFirstItemArrives(t *testing.T) {
	defer watch(t)()
	q, path := newSharedFile(t, kinds.FFQ, 1024)
	killProducer(t, q)
	heir := open[uint64](t, path)
	fill(t, heir, 3)
	heir.Close()
	items, err := drain(q)
	require.Same(t, ringq.ErrClosed, err)
	require.Equal(t, []uint64{1, 3}, items)
}

// No one will wake the selector, so it is woken ever more seldom: 20 turns take over 100 ms.
func TestASelectorBehindADeadPeerNeitherSpinsNorSleepsForEver(t *testing.T) {
	defer watch(t)()
	var waits []func() error
	turns := func(ready func() <-chan struct{}, try func() error, refusal error) {
		waits = append(waits, qt.Start(func() error {
			began := time.Now()
			for range 20 {
				<-ready()
				assert.Same(t, refusal, try())
			}
			assert.Greater(t, time.Since(began), 100*time.Millisecond)
			return nil
		}))
	}
	for _, kind := range stranding {
		q, _ := newSharedFile(t, kind, 4)
		killProducer(t, q)
		require.NoError(t, tryOnce(q))
		turns(q.Readable, func() error { return tryOnce(q) }, ringq.ErrEmpty)
	}
	for _, kind := range []qt.Kind{kinds.Seq, kinds.FFQ, kinds.FFQM} {
		q, _ := newSharedFile(t, kind, 2)
		fill(t, q, 1, 2)
		require.NoError(t, q.c.StartHalfBatch(false, 0).Reap())
		fill(t, q, 3)
		turns(q.Writable, func() error { return q.TryEnqueue(4) }, ringq.ErrFull)
	}
	for _, wait := range waits {
		require.NoError(t, wait())
	}
}

func TestAFlushFailsIfItsFileIsReleasedWithItemsLeft(t *testing.T) {
	defer watch(t)()
	file := create[uint64](t, qt.NewPath(t), kinds.Seq, 4)
	fill(t, file, 1, 2)
	batcher := ringq.NewBatcher(file, 1, time.Hour)
	var flush func() error
	for range batcher.All(forever) {
		require.NoError(t, file.Release())
		flush = qt.Start(func() error { return batcher.Flush(forever) })
		time.Sleep(2 * time.Millisecond) // either order must do, but this one says more
	}
	require.ErrorContains(t, flush(), "loop has ended")
	require.ErrorContains(t, batcher.Flush(forever), "loop has ended")
}

func TestAFlushAndAForceGiveUpBehindADeadProducer(t *testing.T) {
	defer watch(t)()
	file, _ := newSharedFile(t, kinds.Seq, 2)
	killProducer(t, file)
	imported, err := ringq.Import[uint64](file.c.Pointer())
	require.NoError(t, err)
	q := imported.(*ringq.Seq[uint64])

	batcher, yielded := ringq.NewBatcher(q, 5, time.Hour), make(chan uint64, 1)
	ctx, cancel := context.WithCancel(forever)
	loop := qt.Start(func() error {
		for batch := range batcher.All(ctx) {
			yielded <- batch[0]
		}
		return nil
	})
	flush := qt.Start(func() error { return batcher.Flush(forever) })
	require.EqualValues(t, 1, <-yielded, "what it has, it yields at once")

	require.NoError(t, q.TryEnqueue(3))
	_, ok, err := q.ForceEnqueue(4)
	require.Same(t, ringq.ErrFull, err)
	require.False(t, ok)

	cancel()
	require.NoError(t, loop())
	require.ErrorContains(t, flush(), "loop has ended")
}
