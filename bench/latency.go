package main

import (
	"errors"
	"slices"
	"time"

	"github.com/ringq/ringq/pure"
)

// latencyStretch makes latency rounds longer than others, so that p99 rests on enough items.
const latencyStretch = 4

// ends are the two ends of a new queue. Latencies are microseconds, so closures do no harm.
type ends struct {
	send    func(uint64)
	receive func() (uint64, bool)
	close   func()
}

func channelEnds() ends {
	c := make(chan uint64, standardCapacity)
	return ends{func(item uint64) { c <- item }, func() (uint64, bool) {
		item, open := <-c
		return item, open
	}, func() { close(c) }}
}

func queueEnds[Q pure.Queue[uint64]](newQueue func(int) (Q, error)) func() ends {
	return func() ends {
		q := must(newQueue(standardCapacity))
		return ends{func(item uint64) { _ = q.Enqueue(background, item) }, func() (uint64, bool) {
			item, err := q.Dequeue(background)
			return item, err == nil
		}, q.Close}
	}
}

// paced measures delivery time and CPU at a steady rate. Each item is the time of its sending.
func paced(newEnds func() ends, pace pacer, perSecond int) runner {
	return func(length time.Duration) (figures, error) {
		gap := time.Second / time.Duration(perSecond)
		items := int(latencyStretch*length/gap) + 1
		delays := slices.Repeat([]time.Duration{0}, items)[:0] // with its pages touched
		queue, start, done := newEnds(), time.Now(), make(chan tally)
		go func() {
			var received tally
			for stamp, ok := queue.receive(); ok; stamp, ok = queue.receive() {
				delays = append(delays, time.Since(start)-time.Duration(stamp))
				received.add(stamp)
			}
			done <- received
		}()

		var sent tally
		cpu, err := pace(items, gap, func() {
			stamp := uint64(time.Since(start))
			queue.send(stamp)
			sent.add(stamp)
		})
		queue.close()
		if err := errors.Join(err, checkDelivery(sent, <-done)); err != nil {
			return nil, err
		}
		measured := latenciesOf(delays)
		measured[cpuPerItem] = microseconds(cpu) / float64(items)
		return measured, nil
	}
}

func latenciesOf(delays []time.Duration) figures {
	slices.Sort(delays)
	percentile := func(p int) float64 { return microseconds(delays[(len(delays)*p+99)/100-1]) }
	return figures{latencyP50: percentile(50), latencyP99: percentile(99)}
}

func microseconds(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }
