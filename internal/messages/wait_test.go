//go:build linux

package messages_test

import (
	"context"
	"encoding/binary"
	"errors"
	"io/fs"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/pure"
)

// produce sends one message in a way picked at random.
func produce(m qt.Messages, message []byte) error {
	switch rand.N(8) {
	case 0:
		for {
			if err := m.TryEnqueue(message); !errors.Is(err, pure.ErrFull) {
				return err
			}
			runtime.Gosched()
		}
	case 1:
		ctx, cancel := context.WithTimeout(forever, rand.N(50*time.Microsecond))
		defer cancel()
		if err := m.Enqueue(ctx, message); !errors.Is(err, context.DeadlineExceeded) {
			return err
		}
	case 2, 3:
		r, err := m.Prepare(forever, len(message)+rand.N(m.MaxSize()-len(message)+1))
		if err != nil {
			return err
		}
		if length := copy(r.Bytes(), message); rand.N(3) > 0 {
			return r.Commit(length)
		}
		r.Abort()
	}
	return m.Enqueue(forever, message)
}

// consume takes one message in a way picked at random.
func consume(m qt.Messages) ([]byte, error) {
	switch rand.N(4) {
	case 0:
		for {
			<-m.Readable()
			if message, err := m.TryDequeue(nil); !errors.Is(err, pure.ErrEmpty) {
				return message, err
			}
		}
	case 1:
		for message := range m.All(forever) {
			return append([]byte{}, message...), nil
		}
	}
	return m.Dequeue(forever, nil)
}

// tally checks that each producer's messages come whole and in order.
type tally map[uint64]uint64

func (seen tally) add(t *testing.T, message []byte) {
	number, err := qt.NumberOf(message)
	require.NoError(t, err)
	require.Equal(t, seen[number>>32], number&(1<<32-1), "from producer %d", number>>32)
	seen[number>>32]++
}

func numbered(m qt.Messages, producer, n uint64) []byte {
	return qt.Numbered(producer<<32|n, qt.LeastNumbered+rand.N(m.MaxSize()-qt.LeastNumbered+1)>>rand.N(6))
}

func TestAllThatIsAcceptedBeforeARacingCloseArrivesWholeAndInOrder(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		for _, capacity := range []int{32, 200, 4096} {
			q := newQueue(capacity)
			var accepted [4]uint64
			var producers sync.WaitGroup
			for id := range accepted {
				m := []qt.Messages{q.in, q.out}[id%2]
				producers.Go(func() {
					for ; ; accepted[id]++ {
						if err := produce(m, numbered(m, uint64(id), accepted[id])); err != nil {
							assert.Same(t, pure.ErrClosed, err)
							return
						}
					}
				})
			}
			seen := tally{}
			for n := 0; ; n++ {
				if n == qt.Scale(3000) {
					go q.in.Close()
				}
				message, err := consume(q.out)
				if err != nil {
					require.Same(t, pure.ErrClosed, err)
					break
				}
				seen.add(t, message)
				require.LessOrEqual(t, q.in.Len(), capacity)
			}
			producers.Wait()
			for id, n := range accepted {
				require.Equal(t, n, seen[uint64(id)])
			}
			require.Zero(t, q.out.Dropped())
		}
	})
}

func TestNoWakeUpIsLostOnEitherSide(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		there, back := newQueue(16), newQueue(16)
		rounds := qt.Scale(2000)
		wait := qt.Start(func() (err error) {
			for i := 0; i < 2*rounds && err == nil; i++ {
				if _, err = there.out.Dequeue(forever, nil); i%2 == 1 && err == nil {
					err = back.in.Enqueue(forever, nil)
				}
			}
			return err
		})
		for range rounds {
			require.NoError(t, errors.Join(there.in.Enqueue(forever, nil), there.in.Enqueue(forever, nil)))
			_, err := back.out.Dequeue(forever, nil)
			require.NoError(t, err)
		}
		require.NoError(t, wait())
	})
}

func TestWaitingProducersAreServedInOrderWhateverTheirSizes(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		q := newQueue(256)
		held := fill(q.in)
		sizes := []int{128, 12, 100, 12}
		for i, size := range sizes {
			go func() { assert.NoError(t, q.in.Enqueue(forever, qt.Numbered(uint64(i), size))) }()
			untilAsleep(i + 1)
		}
		for i := range held + len(sizes) {
			message, err := q.out.Dequeue(forever, nil)
			require.NoError(t, err)
			if i >= held {
				require.Equal(t, qt.Numbered(uint64(i-held), sizes[i-held]), message)
			}
		}
	})
}

func TestASmallMessageGoesInOnceTheLargeOneBeforeItGivesUp(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		q := newQueue(256)
		held := fill(q.in)
		ctx, cancel := context.WithCancel(forever)
		large := qt.Start(func() error { return q.in.Enqueue(ctx, make([]byte, 128)) })
		untilAsleep(1)
		small := qt.Start(func() error { return q.in.Enqueue(forever, nil) })
		untilAsleep(2)
		time.Sleep(2 * time.Millisecond) // so that the large one insists
		_, err := q.out.TryDequeue(nil)
		require.NoError(t, err)
		cancel()
		require.ErrorIs(t, large(), context.Canceled)
		require.NoError(t, small())
		require.Equal(t, held, q.out.Len())
	})
}

func TestAnotherPeersSmallMessagesDoNotStarveALargeOne(t *testing.T) {
	eachPair(t, func(t *testing.T, first, second qt.MessagePackage) {
		path := qt.NewPath(t)
		consumer, small, producer := create(t, second, path, 1024), open(t, second, path), open(t, first, path)
		held := fill(small)
		stream := qt.Start(func() error {
			for {
				if err := small.Enqueue(forever, nil); err != nil {
					return err
				}
			}
		})
		large := qt.Start(func() error { return producer.Enqueue(forever, make([]byte, 512)) })
		untilAsleep(2)
		for n := 0; ; n++ {
			require.Less(t, n, 50*held, "the large message is starved")
			time.Sleep(100 * time.Microsecond) // in which a small one could take the room
			message, err := consumer.Dequeue(forever, nil)
			require.NoError(t, err)
			if len(message) > 0 {
				break
			}
		}
		require.NoError(t, large())
		consumer.Close()
		require.Same(t, pure.ErrClosed, stream())
	})
}

func TestCloseAndReleaseEndEveryWait(t *testing.T) {
	eachWay(t, func(t *testing.T, newQueue func(int) ends) {
		for want, end := range map[error]func(full, empty ends){
			pure.ErrClosed: func(full, empty ends) { full.out.Close(); empty.in.Close() },
			fs.ErrClosed:   func(full, empty ends) { _, _ = full.in.Release(), empty.out.Release() },
		} {
			full, empty := newQueue(64), newQueue(64)
			fill(full.in)
			signal := empty.out.Readable()
			waits := []func() error{
				qt.Start(func() error { return full.in.Enqueue(forever, nil) }),
				qt.Start(func() error { _, err := full.in.Prepare(forever, 32); return err }),
				qt.Start(func() error { _, err := empty.out.Dequeue(forever, nil); return err }),
			}
			untilAsleep(len(waits))
			require.False(t, qt.IsReady(signal))
			end(full, empty)
			for _, wait := range waits {
				require.ErrorIs(t, wait(), want)
			}
			<-signal
		}
	})
}

func cpuTime(t *testing.T) time.Duration {
	var usage syscall.Rusage
	require.NoError(t, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func TestWaitsSleepAlsoBehindAnOpenReservation(t *testing.T) {
	eachPair(t, func(t *testing.T, first, second qt.MessagePackage) {
		path, idlePath := qt.NewPath(t), qt.NewPath(t)
		producer, consumer := create(t, first, path, 256), open(t, second, path)
		idle := create(t, second, idlePath, 256)
		r := prepare(t, producer, 1)
		require.NoError(t, producer.TryEnqueue(make([]byte, 128))) // so that a small message fits, and no large one
		waitFor := func(length time.Duration) time.Duration {
			before := cpuTime(t)
			ctx, cancel := context.WithTimeout(forever, length)
			defer cancel()
			qt.Together(3, func(id int) {
				var err error
				if id == 0 {
					err = producer.Enqueue(ctx, make([]byte, 128))
				} else {
					_, err = []qt.Messages{consumer, idle}[id-1].Dequeue(ctx, nil)
				}
				assert.ErrorIs(t, err, context.DeadlineExceeded)
			})
			return cpuTime(t) - before
		}
		runtime.GC()
		waitFor(20 * time.Millisecond) // an emulator translates the code now
		require.Less(t, waitFor(200*time.Millisecond), 50*time.Millisecond)

		signal := consumer.Readable()
		require.False(t, qt.IsReady(signal))
		require.NoError(t, r.Commit(0))
		<-signal
	})
}

func TestReleaseUnderRunningCallsLosesNothing(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		path := qt.NewPath(t)
		keeper := create(t, p, path, 512)
		var balance atomic.Int64
		for range qt.Scale(100) {
			m := open(t, p, path)
			var calls atomic.Int64
			qt.Together(4, func(id int) {
				for id == 0 && calls.Load() < 20 {
					runtime.Gosched()
				}
				for id > 0 {
					var err error
					change := int64(1)
					if id == 1 {
						_, err = consume(m)
						change = -1
					} else {
						err = produce(m, nil)
					}
					if err != nil {
						assert.ErrorIs(t, err, fs.ErrClosed)
						return
					}
					balance.Add(change)
					if calls.Add(1)%16 == 0 {
						runtime.Gosched() // or the releaser waits out whole time slices
					}
				}
				assert.NoError(t, m.Release())
			})
		}
		left, _ := drain(keeper)
		require.Len(t, left, int(balance.Load()))
		require.Zero(t, keeper.Dropped())
	})
}

func TestABriefWaitTakesTheRoomThatADeadWaiterAskedFor(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		const wanted, deadPeer = 136, 9
		path := qt.NewPath(t)
		create(t, p, path, 256)
		content := qt.ReadFile(t, path)
		binary.LittleEndian.PutUint64(content[wanted:], 8<<12|deadPeer<<2)
		m := open(t, p, qt.WriteFile(t, content))
		for range 256 / 16 {
			require.NoError(t, m.Enqueue(qt.Cancelled(), nil))
		}
	})
}

func TestAWaitBehindAReservationLetsABubblesClockMove(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		synctest.Test(t, func(t *testing.T) {
			m, err := p.New(100)
			require.NoError(t, err)
			r := prepare(t, m, 4)
			time.AfterFunc(time.Hour, func() { assert.NoError(t, r.Commit(copy(r.Bytes(), "late"))) })
			message, err := m.Dequeue(forever, nil)
			require.NoError(t, err)
			require.Equal(t, "late", string(message))
		})
	})
}
