package main

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"time"
	"unsafe"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/bench/feed"
)

const (
	wakeGap   = 500 * time.Microsecond // long enough for the reader to fall asleep
	readItems = 8192                   // what a pipe holds
)

// A route carries a feed from C to the calling goroutine, which passes each batch to take, and an
// empty one at the end.
type route func(f feed.Feed, take func([]uint64)) (feed.Sent, error)

func sharingExperiments() []experiment {
	versus := func(name string, ours route, peerName string, peer route, measure func(route) runner, goals []goal) experiment {
		return duel("sharing", name+" vs "+peerName,
			contender{"ringq.Seq", measure(ours)}, contender{peerName, measure(peer)}, goals)
	}
	wakeUp := []goal{{metric: latencyP50, isGain: true}}
	return []experiment{
		versus("C thread to goroutine", exportedQueue, "callback", callback, streaming, atLeast(5)),
		versus("process to process", queueFile, "pipe", pipe(toPipe), streaming, atLeast(10)),
		versus("process to process", queueFile, "buffered pipe", pipe(toBufferedPipe), streaming, []goal{{metric: throughput}}),
		versus("median wake-up by a C thread", exportedQueue, "callback", callback, waking, wakeUp),
		versus("median wake-up by a process", queueFile, "pipe", pipe(toPipe), waking, wakeUp),
		duel("sharing", "tries on a File vs in memory", contender{"File", triesOnAFile}, contender{"ringq.Seq", triesInMemory}, atLeast(0.9)),
	}
}

// streaming times a route from its first batch on, which leaves out the start of a process.
func streaming(r route) runner {
	return func(length time.Duration) (figures, error) {
		var start, last time.Time
		var received tally
		var untimed uint64
		sent, err := r(feed.Feed{Length: length}, func(items []uint64) {
			received.addAll(items)
			if untimed == 0 {
				start, untimed = time.Now(), received.count
			} else if len(items) == 0 {
				last = time.Now()
			}
		})
		if err != nil {
			return nil, err
		}
		return throughputOf(received.count-untimed, last.Sub(start)), checkFeed(sent, received)
	}
}

func waking(r route) runner {
	return func(length time.Duration) (figures, error) {
		var received tally
		var delays []time.Duration
		sent, err := r(feed.Feed{Length: latencyStretch * length, Gap: wakeGap}, func(stamps []uint64) {
			now := feed.Now()
			for _, stamp := range stamps {
				delays = append(delays, now-time.Duration(stamp))
			}
			received.addAll(stamps)
		})
		if err := errors.Join(err, checkFeed(sent, received)); err != nil {
			return nil, err
		}
		return latenciesOf(delays), nil
	}
}

func checkFeed(sent feed.Sent, received tally) error {
	return checkDelivery(tally{sent.Count, sent.Sum}, received)
}

// alongside runs send while the calling goroutine reads batches, until read fails.
func alongside(send func() (feed.Sent, error), read func([]uint64) (int, error), take func([]uint64)) (sent feed.Sent, err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		sent, err = send()
	}()
	for items := make([]uint64, readItems); ; {
		n, readErr := read(items)
		take(items[:n])
		if readErr != nil {
			<-done
			return sent, err
		}
	}
}

func readQueue(q ringq.Queue[uint64]) func([]uint64) (int, error) {
	return func(items []uint64) (int, error) { return q.DequeueBatch(background, items) }
}

func exportedQueue(f feed.Feed, take func([]uint64)) (feed.Sent, error) {
	q := must(ringq.NewSeq[uint64](standardCapacity))
	block, release, err := q.Export()
	if err != nil {
		return feed.Sent{}, err
	}
	defer release()
	return alongside(func() (feed.Sent, error) { return f.Queue(block) }, readQueue(q), take)
}

// callback's batch is one receive that waits, and then what the channel holds.
func callback(f feed.Feed, take func([]uint64)) (feed.Sent, error) {
	c := make(chan uint64, standardCapacity)
	return alongside(func() (feed.Sent, error) { return f.Callback(c) }, func(items []uint64) (int, error) {
		var open bool
		if items[0], open = <-c; !open {
			return 0, io.EOF
		}
		n := 1 + len(c)
		for i := 1; i < n; i++ {
			items[i] = <-c
		}
		return n, nil
	}, take)
}

func queueFile(f feed.Feed, take func([]uint64)) (feed.Sent, error) {
	dir, err := os.MkdirTemp("", "ringq-bench")
	if err != nil {
		return feed.Sent{}, err
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "queue")
	q, err := ringq.CreateFile[uint64](path, ringq.KindSeq, standardCapacity)
	if err != nil {
		return feed.Sent{}, err
	}
	sent, err := alongside(func() (feed.Sent, error) {
		defer q.Close() // in case the child fails before it can
		return childJob{f, toQueueFile, path}.start(nil)
	}, readQueue(q), take)
	return sent, errors.Join(err, q.Release())
}

func pipe(way childWay) route {
	return func(f feed.Feed, take func([]uint64)) (feed.Sent, error) {
		r, w, err := os.Pipe()
		if err != nil {
			return feed.Sent{}, err
		}
		defer r.Close()
		return alongside(func() (feed.Sent, error) {
			defer w.Close()
			return childJob{Feed: f, Way: way}.start(w)
		}, func(items []uint64) (int, error) {
			// Writes are whole items and the buffer holds a full pipe, so reads are whole items too.
			const size = int(unsafe.Sizeof(items[0]))
			n, err := r.Read(unsafe.Slice((*byte)(unsafe.Pointer(&items[0])), len(items)*size))
			return n / size, err
		}, take)
	}
}
