package verify

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ringq/ringq/pure"
)

// MaxItems is the most that all producers together may send, so that the sum fits 64 bits.
const MaxItems = 4_000_000_000

const (
	tick = 100 * time.Millisecond
	// itemsPerReport keeps the shared progress counter off the measured path.
	itemsPerReport = 256
)

// A Pipe is the part of a queue that traffic uses. For batches it must be a whole Queue.
type Pipe interface {
	Enqueue(ctx context.Context, item uint64) error
	Dequeue(ctx context.Context) (uint64, error)
	Close()
}

// Traffic describes a threaded run. Between them the producers send each number from 1 to Total
// once, as in the lfq article's check: producer p sends the Items numbers after p*Items, in order.
type Traffic struct {
	Producers, Consumers int
	Items                uint64 // for each producer
	Batch                int    // items to a call; 1 uses the single calls
	Lossy                bool   // the pipe may drop items if it counts them; needs one thread a side

	Patience time.Duration      // how long no item may move before the run counts as hung
	Progress func(done float64) // called now and then, with a share from 0 to 1
}

// Total returns the number of items sent.
func (t Traffic) Total() uint64 { return uint64(t.Producers) * t.Items }

// A Delivery is what came out of a run that passed.
type Delivery struct {
	Sum     uint64 // of the items received, and of those seen to be dropped
	Dropped uint64
	Elapsed time.Duration
}

// A tally sums up a set of items. Two sets with the same count and sum all but surely differ in
// the fingerprint, which adds up a hash of each item.
type tally struct{ count, sum, fingerprint uint64 }

func (t *tally) add(item uint64) {
	hash := item * 0x9E3779B97F4A7C15
	t.merge(tally{1, item, hash * (hash>>32 | 1)})
}

func (t *tally) merge(other tally) {
	t.count += other.count
	t.sum += other.sum
	t.fingerprint += other.fingerprint
}

type run struct {
	Traffic
	pipe     Pipe
	faults   chan error // holds the first
	progress atomic.Uint64

	mu                      sync.Mutex
	sent, received, skipped tally
}

// Run sends the traffic through an empty pipe and closes it. It fails unless each item came out
// exactly once, and each consumer saw each producer's items in order.
func (t Traffic) Run(pipe Pipe) (Delivery, error) {
	r := &run{Traffic: t, pipe: pipe, faults: make(chan error, 1)}
	finished := make(chan time.Duration, 1)
	go func() { finished <- r.flow() }()

	// Idle time is counted in ticks, so that a suspended process does not look hung.
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for idle, seen := time.Duration(0), uint64(0); idle < t.Patience; idle += tick {
		select {
		case elapsed := <-finished:
			return Delivery{r.received.sum + r.skipped.sum, r.skipped.count, elapsed}, r.judge()
		case <-ticker.C:
		}
		if now := r.progress.Load(); now != seen {
			idle, seen = 0, now
		}
		t.Progress(float64(seen) / float64(t.Total()))
	}
	r.fail(fmt.Errorf("hung: no item moved for %v", t.Patience))
	return Delivery{}, <-r.faults
}

func (r *run) flow() time.Duration {
	var producers, consumers sync.WaitGroup
	start := time.Now()
	for range r.Consumers {
		consumers.Go(r.consume)
	}
	for p := range uint64(r.Producers) {
		producers.Go(func() { r.produce(p*r.Items+1, (p+1)*r.Items) })
	}
	producers.Wait()
	r.pipe.Close()
	consumers.Wait()
	return time.Since(start)
}

// fail closes the pipe, which sends the other threads home.
func (r *run) fail(fault error) {
	select {
	case r.faults <- fault:
		go r.pipe.Close() // a broken pipe may hang here too
	default:
	}
}

func (r *run) produce(first, last uint64) {
	ctx := context.Background()
	var sent tally
	batch := make([]uint64, 0, r.Batch)
	for item := first; item <= last; item++ {
		sent.add(item)
		var err error
		if r.Batch == 1 {
			err = r.pipe.Enqueue(ctx, item)
		} else if batch = append(batch, item); len(batch) == r.Batch || item == last {
			_, err = r.pipe.(Queue).EnqueueBatch(ctx, batch)
			batch = batch[:0]
		}
		if err != nil {
			r.fail(fmt.Errorf("an enqueue failed: %w", err))
			return
		}
		if item%itemsPerReport == 0 {
			r.progress.Add(itemsPerReport)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.sent.merge(sent)
}

func (r *run) consume() {
	c := consumer{latest: make([]uint64, r.Producers, r.Producers+padding)}
	if err := c.drain(r.Traffic, r.pipe); err != nil {
		r.fail(err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.received.merge(c.received)
	r.skipped.merge(c.skipped)
}

// padding, in items, keeps two consumers' small slices off one cache line.
const padding = 16

type consumer struct {
	latest            []uint64 // from each producer
	received, skipped tally
}

func (c *consumer) drain(t Traffic, pipe Pipe) error {
	ctx := context.Background()
	batch := make([]uint64, t.Batch, t.Batch+padding)
	total := t.Total()
	for {
		n, err := 1, error(nil)
		if t.Batch == 1 {
			batch[0], err = pipe.Dequeue(ctx)
		} else {
			n, err = pipe.(Queue).DequeueBatch(ctx, batch)
		}
		if errors.Is(err, pure.ErrClosed) {
			return nil
		} else if err != nil {
			return fmt.Errorf("a dequeue failed: %w", err)
		}
		for _, item := range batch[:n] {
			if item < 1 || item > total {
				return fmt.Errorf("item %d came out but was never sent", item)
			}
			latest := &c.latest[uint32(item-1)/uint32(t.Items)] // MaxItems fits, and this is faster
			if item == *latest {
				return fmt.Errorf("item %d came out twice", item)
			} else if item < *latest {
				return fmt.Errorf("item %d came out after item %d from the same producer", item, *latest)
			}
			for gap := *latest + 1; t.Lossy && gap < item; gap++ {
				c.skipped.add(gap)
			}
			*latest = item
			c.received.add(item)
		}
	}
}

// judge runs once every thread has ended.
func (r *run) judge() error {
	select {
	case fault := <-r.faults:
		return fault
	default:
	}
	if counted := dropped(r.pipe); counted != r.skipped.count {
		return fmt.Errorf("the consumer missed %d items, but the queue counted %d drops", r.skipped.count, counted)
	}
	out := r.received
	out.merge(r.skipped)
	if total := r.Total(); out.count != total || out.sum != total*(total+1)/2 {
		return fmt.Errorf("%d items with the sum %d went in, but %d with the sum %d came out",
			total, total*(total+1)/2, out.count, out.sum)
	}
	if out != r.sent {
		return errors.New("the count and sum are right, but some items came out in place of others")
	}
	return nil
}
