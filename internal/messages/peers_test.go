//go:build linux

package messages_test

import (
	"context"
	"io/fs"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	qt "github.com/ringq/ringq/internal/checks/queuetest"
	"github.com/ringq/ringq/pure"
)

func requirePeers(t *testing.T, m qt.Messages, wantOthers int, wantsConsumer bool) {
	t.Helper()
	others, hasConsumer, err := m.Peers()
	require.NoError(t, err)
	require.Equal(t, wantOthers, others)
	require.Equal(t, wantsConsumer, hasConsumer)
}

func TestPeersAreTheOtherLiveOpeners(t *testing.T) {
	eachPair(t, func(t *testing.T, first, second qt.MessagePackage) {
		inMemory, err := first.New(64)
		requirePeers(t, kept(t, inMemory, err), 0, false)

		path := qt.NewPath(t)
		m := create(t, first, path, 256)
		requirePeers(t, m, 0, false)
		for range 20 {
			open(t, second, path)
		}
		consumer := open(t, second, path)
		requirePeers(t, m, 21, false)
		requireHolds(t, consumer, pure.ErrEmpty)
		requirePeers(t, m, 21, true)
		requirePeers(t, consumer, 21, false)
		require.NoError(t, consumer.Release())
		requirePeers(t, m, 20, false)
		_, _, err = consumer.Peers()
		require.ErrorIs(t, err, fs.ErrClosed)
	})
}

func TestAKilledConsumerIsNoPeer(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		path := qt.NewPath(t)
		m := create(t, p, path, 256)
		require.NoError(t, m.TryEnqueue(qt.Numbered(1, qt.LeastNumbered)))
		consumer := spawn(t, "consume", 0, path)
		for m.Len() > 0 {
			time.Sleep(time.Millisecond)
		}
		requirePeers(t, m, 1, true)
		consumer.kill(t)
		requirePeers(t, m, 0, false)
	})
}

// Each opener stands for a process. The crowd word says at first what a dead first producer leaves, or that there is none.
func TestACrowdOfOpenersIsServedWhateverBecomesOfItsFirst(t *testing.T) {
	const crowd, crowdOffset = 12, 152
	eachPair(t, func(t *testing.T, first, second qt.MessagePackage) {
		for _, word := range []byte{0, 1} {
			path := qt.NewPath(t)
			consumer := create(t, first, path, 16)
			file, err := os.OpenFile(path, os.O_WRONLY, 0)
			require.NoError(t, err)
			_, err = file.WriteAt([]byte{word}, crowdOffset)
			require.NoError(t, err)
			require.NoError(t, file.Close())
			fill(consumer)

			ctx, cancel := context.WithCancel(forever)
			var waits []func() error
			for i := range crowd {
				m, own := open(t, second, path), []context.Context{ctx, forever}[i%2]
				waits = append(waits, qt.Start(func() error { return m.Enqueue(own, nil) }))
				untilAsleep(i + 1)
			}
			cancel()
			for i := 0; i < crowd; i += 2 {
				require.ErrorIs(t, waits[i](), context.Canceled)
			}
			for range 1 + crowd/2 {
				_, err := consumer.Dequeue(forever, nil)
				require.NoError(t, err)
			}
			for i := 1; i < crowd; i += 2 {
				require.NoError(t, waits[i]())
			}
			requireHolds(t, consumer, pure.ErrEmpty)
		}
	})
}

func TestAnOpenerThatAlwaysHasAWaiterDoesNotStarveAnother(t *testing.T) {
	eachPackage(t, func(t *testing.T, p qt.MessagePackage) {
		path := qt.NewPath(t)
		consumer := create(t, p, path, 16)
		fill(consumer)
		var waits []func() error
		keepSending := func(m qt.Messages, message string) {
			waits = append(waits, qt.Start(func() (err error) {
				for err == nil {
					err = m.Enqueue(forever, []byte(message))
				}
				return err
			}))
			untilAsleep(len(waits))
		}
		greedy := open(t, p, path)
		for range 3 {
			keepSending(greedy, "greedy")
		}
		keepSending(open(t, p, path), "other")
		for others := 0; others < 20; {
			message, err := consumer.Dequeue(forever, nil)
			require.NoError(t, err)
			if string(message) == "other" {
				others++
			}
		}
		consumer.Close()
		for _, wait := range waits {
			require.Same(t, pure.ErrClosed, wait())
		}
	})
}
