package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/ringq/ringq/cmd/ringq/internal/script"
	"github.com/ringq/ringq/cmd/ringq/internal/verify"
)

const batchSize = 64

// An effort says how much work each queue gets. The times cut it down on a slow machine.
type effort struct {
	leastOps, mostOps int
	opsTime           time.Duration

	trialItems  uint64 // from all producers, in the trial that measures the machine
	mostItems   uint64 // for each producer
	trafficTime time.Duration

	patience time.Duration // with a threaded run in which nothing moves
}

// fullEffort aims at 15 seconds or less for all seven queues, however slow the machine.
var fullEffort = effort{
	leastOps: 3000, mostOps: 100_000, opsTime: time.Second,
	trialItems: 10_000, mostItems: 500_000, trafficTime: 1500 * time.Millisecond,
	patience: time.Minute,
}

// A row is the outcome for one queue.
type row struct {
	kind       script.Kind
	identical  int
	traffic    verify.Traffic
	deliveries []verify.Delivery // one for each contender, up to the first that failed
	fault      error             // what a queue did wrong
}

// A contender is one threaded run, and one column of throughput.
type contender struct {
	name  string
	batch int
	open  func(kind script.Kind, capacity int) (verify.Pipe, error)
}

const channelName = "channel"

func (p plan) contenders() []contender {
	var all []contender
	for _, backend := range p.backends {
		open := func(kind script.Kind, capacity int) (verify.Pipe, error) { return backend.New(kind, capacity) }
		all = append(all, contender{backend.Name, 1, open}, contender{backend.Name + " batch", batchSize, open})
	}
	return append(all, contender{channelName, 1, func(_ script.Kind, capacity int) (verify.Pipe, error) {
		return verify.NewChannel(capacity)
	}})
}

// A checker works out one row. Its errors are trouble, such as a lack of memory, and not faults.
type checker struct {
	plan   plan
	effort effort
	kind   script.Kind
	show   func(step string)
}

func (c checker) check() (row, error) {
	r := row{kind: c.kind}
	if err := c.compare(&r); err != nil || r.fault != nil {
		return r, err
	}

	producers, consumers := c.plan.sides(c.kind)
	r.traffic = verify.Traffic{Producers: producers, Consumers: consumers, Items: c.plan.items}
	if c.plan.items == 0 {
		r.traffic.Items = max(c.effort.trialItems/uint64(producers), 1)
		if err := c.send(&r); err != nil || r.fault != nil {
			return r, err
		}
		r.traffic.Items = c.affordableItems(r)
	}
	err := c.send(&r)
	return r, err
}

func (c checker) compare(r *row) (err error) {
	c.show("comparing results")
	deadline := time.Now().Add(c.effort.opsTime)
	ops := script.Generate(c.kind, c.plan.seed, c.kind.Rules().Evicts, int(c.plan.capacity))
	r.identical, err = verify.Compare(c.plan.backends, ops, func(done int) bool {
		return done < c.effort.leastOps || done < c.effort.mostOps && time.Now().Before(deadline)
	})
	if errors.As(err, new(*verify.FailingSequence)) {
		r.fault, err = err, nil
	}
	return err
}

// send runs the row's traffic through each contender.
func (c checker) send(r *row) error {
	r.deliveries = nil
	for _, contender := range c.plan.contenders() {
		pipe, err := contender.open(c.kind, int(c.plan.capacity))
		if err != nil {
			return err
		}
		t := r.traffic
		t.Batch = contender.batch
		t.Lossy = c.kind.Rules().Overwrites && contender.name != channelName
		t.Patience = c.effort.patience
		t.Progress = func(done float64) { c.show(fmt.Sprintf("threads, %s, %.0f%%", contender.name, 100*done)) }
		t.Progress(0)
		delivery, err := t.Run(pipe)
		if err != nil {
			r.fault = fmt.Errorf("%s: %w", contender.name, err)
			break
		}
		r.deliveries = append(r.deliveries, delivery)
	}
	return nil
}

// affordableItems halves the most items until the trial's pace would fit the time.
func (c checker) affordableItems(trial row) uint64 {
	var elapsed time.Duration
	for _, delivery := range trial.deliveries {
		elapsed += delivery.Elapsed
	}
	secondsPerItem := elapsed.Seconds() / float64(trial.traffic.Items)
	items := c.effort.mostItems
	for items/2 >= trial.traffic.Items && float64(items)*secondsPerItem > c.effort.trafficTime.Seconds() {
		items /= 2
	}
	return items
}
