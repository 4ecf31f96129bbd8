//go:build cgo && (amd64 || arm64) && linux

package sharetest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"syscall"
	"testing"
	"time"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/checks/cpeer"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/internal/kinds"
)

func TestCWakesThoseWhoWaitedBeforeTheExport(t *testing.T) {
	eachSide(t, func(t *testing.T, kind qt.Kind, s side) {
		for _, selecting := range []bool{false, true} {
			local := newLocal(t, kind, 2)
			s.block(t, local)
			var wait func() error
			if selecting {
				signal := s.signal(local)
				wait = func() error { <-signal; return s.inGo(qt.Cancelled(), local) }
			} else {
				wait = qt.Start(func() error { return s.inGo(forever, local) })
				untilGoroutines(parked, 1)
			}
			q, release := export(t, local)
			require.NoError(t, s.other().inC(q.c, 0))
			require.NoError(t, wait())
			release()
		}
	})
}

func TestAReleaseRightAfterCsLastCallLosesNoWakeUp(t *testing.T) {
	eachSide(t, func(t *testing.T, kind qt.Kind, s side) {
		local := newLocal(t, kind, 1)
		s.block(t, local)
		for range qt.Scale(200) {
			wait := qt.Start(func() error { return s.inGo(forever, local) })
			runtime.Gosched()
			q, release := export(t, local)
			require.NoError(t, s.other().inC(q.c, 0))
			release()
			require.NoError(t, wait())
		}
	})
}

func TestOnlyTheLastReleaseEndsTheSharing(t *testing.T) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		local := newLocal(t, kind, 2)
		first, releaseFirst := export(t, local)
		q, releaseSecond := export(t, local)
		require.Equal(t, first.c.Pointer(), q.c.Pointer())

		wait := sleepInGo(forever, q, consumers)
		releaseFirst()
		releaseFirst()
		require.NoError(t, producers.inC(q.c, 0))
		require.NoError(t, wait())

		wait = sleepInGo(forever, q, consumers)
		releaseSecond()
		require.Zero(t, goroutines(inC))
		fill(t, local, 1)
		require.NoError(t, wait())
	})
}

func TestAQueueThatIsNotSharedHasNoListener(t *testing.T) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		untilGoroutines(listening, 0)
		local := newLocal(t, kind, 2)
		for range 2 { // before an Export, and after its release
			wait := qt.Start(func() error { return consumers.inGo(forever, local) })
			untilGoroutines(parked, 1)
			require.Zero(t, goroutines(listening))
			fill(t, local, 1)
			require.NoError(t, wait())

			_, release := export(t, local)
			release()
		}
	})
}

func TestExportsComeAndGoUnderTraffic(t *testing.T) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		q := qt.Numbers.InC().Where(func(k qt.Kind) bool { return k == kind })[0].Make(t, 2)
		wait := qt.Start(func() error {
			_, err := qt.Traffic{Producers: 2, Consumers: 2, Items: qt.Scale(3000), Cancel: true}.Run(q)
			return err
		})
		qt.Together(2, func(int) {
			for range qt.Scale(1000) {
				_, release, err := q.Queue.(exporter).Export()
				assert.NoError(t, err)
				runtime.Gosched()
				release()
			}
		})
		require.NoError(t, wait())
	})
}

func TestAnExportKeepsTheBlockAliveUntilItsRelease(t *testing.T) {
	defer watch(t)()
	p, release, err := newLocal(t, kinds.Seq, 2).Queue.(exporter).Export()
	require.NoError(t, err)
	block := weak.Make((*byte)(p))
	runtime.GC()
	runtime.GC()
	require.NotNil(t, block.Value())

	release()
	until(func() bool {
		runtime.GC()
		return block.Value() == nil
	})
}

func TestImportGivesTheTypeOfTheKind(t *testing.T) {
	eachKind(t, func(t *testing.T, kind qt.Kind) {
		q := ways["Import"](t, kind, 3)
		require.Equal(t, "*ringq."+kind.Name+"[uint64]", fmt.Sprintf("%T", q.Queue.Queue))
		require.Equal(t, 3, q.Cap())

		again, release := export(t, q.Queue)
		require.Equal(t, q.c.Pointer(), again.c.Pointer())
		release()
		wait := sleepInGo(forever, q, consumers)
		require.NoError(t, producers.inC(q.c, 0))
		require.NoError(t, wait(), "the release ended the import")
	})
}

// Once the memory is gone, any touch by a listener is a crash.
func TestCMayFreeAnImportedQueueRightAfterTheLastCall(t *testing.T) {
	lastCalls := map[string]func(t *testing.T, q shared){
		"woken by C": func(t *testing.T, q shared) {
			wait := qt.Start(func() error { return consumers.inGo(forever, q) })
			assert.NoError(t, producers.inC(q.c, 0))
			assert.NoError(t, wait())
		},
		"woken by Go": func(t *testing.T, q shared) {
			qt.Together(2, func(id int) { assert.NoError(t, side{producing: id == 0}.inGo(forever, q)) })
		},
		"timed out": func(t *testing.T, q shared) {
			ctx, cancel := context.WithTimeout(forever, rand.N(100*time.Microsecond))
			defer cancel()
			qt.Together(q.Consumers(4), func(int) { assert.Equal(t, context.DeadlineExceeded, consumers.inGo(ctx, q)) })
		},
		"Close racing Readable": func(_ *testing.T, q shared) {
			qt.Together(3, func(id int) {
				if q.Readable(); id == 0 {
					q.Close()
				}
			})
		},
	}
	for name, lastCall := range lastCalls {
		t.Run(name, func(t *testing.T) {
			eachKind(t, func(t *testing.T, kind qt.Kind) {
				for range qt.Scale(100) {
					memory := mapAnonymous(t, cpeer.Size(kindOf(kind), 2))
					lastCall(t, importFrom(t, cpeer.Init(memory, kindOf(kind), 2), kind))
					require.NoError(t, syscall.Mprotect(memory, syscall.PROT_NONE))
				}
				untilGoroutines(listening, 0)
			})
		})
	}
}

func TestDestroyEndsAPendingSignal(t *testing.T) {
	eachSide(t, func(t *testing.T, kind qt.Kind, s side) {
		q := importFrom(t, cpeer.Create(kindOf(kind), 2), kind)
		s.block(t, q)
		signal := pendingSignal(t, q, s)
		q.c.Destroy()
		<-signal
		untilGoroutines(listening, 0)
	})
}

// A pointer just past the block would name another object to the collector.
func TestThePlaceOfAnItemOfNoSizeLiesInItsBlock(t *testing.T) {
	const atSize = 32
	for capacity := 1; capacity <= 32; capacity++ {
		q, err := ringq.NewOverwrite[struct{}](capacity)
		require.NoError(t, err)
		block, release, err := q.Export()
		require.NoError(t, err)
		for range 2 * (capacity + 4) {
			offset := uintptr(unsafe.Pointer(q.EnqueuePrepare())) - uintptr(block)
			require.Less(t, uint64(offset), *(*uint64)(unsafe.Add(block, atSize)))
			require.NoError(t, q.EnqueueCommit())
			_, err = q.TryDequeue() // so that each node has its turn
			require.NoError(t, err)
		}
		release()
	}
}
