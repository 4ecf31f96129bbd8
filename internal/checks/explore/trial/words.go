package trial

import (
	"context"
	"errors"

	"github.com/ringq/ringq/internal/checks/explore"
	"github.com/ringq/ringq/internal/core"
)

// side is a set of the two sides of a queue.
type side uint8

const (
	producer side = 1 << iota
	consumer
)

// word is something that a goroutine does in a script.
type word struct {
	side  side
	do    func(*actor)
	needs string // what some schedule must reach, or the scenario tests nothing
}

const (
	frozenPeer     = "a call beside a frozen goroutine"
	hiddenItem     = "an item hidden behind a frozen producer"
	passedConsumer = "a producer pass a frozen consumer's item"
)

var words = map[string]word{
	// The methods of the same names.
	"TryEnqueue":      {side: producer, do: func(a *actor) { a.tryEnqueue() }},
	"TryDequeue":      {side: consumer, do: func(a *actor) { a.tryDequeue() }},
	"TryEnqueueBatch": {side: producer, do: (*actor).tryEnqueueBatch},
	"TryDequeueBatch": {side: consumer, do: (*actor).tryDequeueBatch},
	"ForceEnqueue":    {side: producer, do: (*actor).forceEnqueue},
	"Enqueue":         {side: producer, do: (*actor).enqueue},
	"Dequeue":         {side: consumer, do: func(a *actor) { a.dequeue() }},
	"EnqueueBatch":    {side: producer, do: (*actor).enqueueBatch},
	"DequeueBatch":    {side: consumer, do: (*actor).dequeueBatch},
	"All":             {side: consumer, do: (*actor).all},
	"Close":           {do: (*actor).close},
	"Len":             {do: (*actor).length},

	// The call that Batches makes, which sleeps until its slice is full.
	"Gather": {side: consumer, do: (*actor).gather},

	// Move one item, trying whenever the channel is ready.
	"Writable": {side: producer, do: func(a *actor) { a.selects(producer, a.queue.Writable, a.tryEnqueue) }},
	"Readable": {side: consumer, do: func(a *actor) {
		a.selects(consumer, a.queue.Readable, func() bool { return a.tryDequeue() != 0 })
	}},

	// The same, on a queue whose TryDequeue is a peer's.
	"SelectToDequeue": {side: consumer, do: func(a *actor) {
		a.selects(consumer, a.queue.Readable, func() bool {
			return a.take(tries, func() (item int, err error) {
				err = a.queue.(interface{ Own() *core.Queue[int] }).Own().Dequeue(core.NoWait, &item, core.Untried)
				return item, err
			}) != 0
		})
	}},

	// Wait for the channel, and make no call.
	"AwaitWritable": {do: func(a *actor) { a.await(producer, a.queue.Writable()) }},

	// Ask for the channel, and take another case of the select.
	"LeaveWritable": {do: func(a *actor) { a.queue.Writable() }},

	// Prepare and commit. A consumer can do other things while it holds a place.
	"EnqueueInPlace": {side: producer, do: (*actor).enqueueInPlace},
	"DequeuePrepare": {side: consumer, do: (*actor).dequeuePrepare},
	"DequeueInPlace": {side: consumer, do: (*actor).dequeueInPlace},
	"DequeueCommit":  {side: consumer, do: (*actor).dequeueCommit},

	// Cancel ends the later waits of each goroutine that has said Cancellable.
	"Cancellable": {do: func(a *actor) { a.callCtx = a.cancellable() }},
	"Cancel":      {do: func(a *actor) { a.cancellable().cancel() }},

	// See package explore.
	"AwaitIdle":   {do: func(*actor) { explore.AwaitIdle() }},
	"AwaitFreeze": {do: func(*actor) { explore.AwaitFreeze() }},
	"Freeze":      {do: func(*actor) { explore.Freeze() }, needs: frozenPeer},

	// See stalls.go.
	"DequeueBehindStall": {side: consumer, do: (*actor).dequeueBehindStall, needs: hiddenItem},
	"GoRound":            {side: producer | consumer, do: (*actor).goRound, needs: passedConsumer},
}

// one is the result of a one-item call, as a batch would give it.
func one(err error) (int, error) {
	if err != nil {
		return 0, err
	}
	return 1, nil
}

func (a *actor) batch() int {
	if a.Batch == 0 {
		return 2
	}
	return a.Batch
}

func (a *actor) tryEnqueue() bool {
	items := a.newItems(1)
	return a.call(producer, tries, items, func() (int, error) { return one(a.queue.TryEnqueue(items[0])) }) > 0
}

func (a *actor) forceEnqueue() {
	e := event{side: producer, value: a.newItems(1)[0]}
	explore.Lap()
	oldest, ok, err := a.queue.(interface{ ForceEnqueue(int) (int, bool, error) }).ForceEnqueue(e.value)
	switch e.Span, e.oldest = explore.Lap(), oldest; {
	case err == nil && ok:
		e.what = evicted
	case errors.Is(err, core.ErrClosed) && !ok:
		e.what = foundClosed
	case err != nil:
		explore.Failf("ForceEnqueue gave %d, %v and the error %v", oldest, ok, err)
	}
	a.record(e)
}

func (a *actor) enqueue() {
	items := a.newItems(1)
	a.call(producer, waits, items, func() (int, error) { return one(a.queue.Enqueue(a.callCtx, items[0])) })
}

func (a *actor) tryEnqueueBatch() {
	items := a.newItems(a.batch())
	a.call(producer, tries, items, func() (int, error) { return a.queue.TryEnqueueBatch(items) })
}

func (a *actor) enqueueBatch() {
	items := a.newItems(a.batch())
	a.call(producer, waits, items, func() (int, error) { return a.queue.EnqueueBatch(a.callCtx, items) })
}

// take makes a call that dequeues one item, and returns it, or 0.
func (a *actor) take(m manner, dequeue func() (int, error)) int {
	into := a.buffer[:1]
	a.call(consumer, m, into, func() (_ int, err error) {
		into[0], err = dequeue()
		return one(err)
	})
	return into[0]
}

func (a *actor) tryDequeue() int { return a.take(tries, a.queue.TryDequeue) }

func (a *actor) dequeue() int {
	return a.take(waits, func() (int, error) { return a.queue.Dequeue(a.callCtx) })
}

func (a *actor) tryDequeueBatch() {
	into := a.buffer[:a.batch()]
	a.call(consumer, tries, into, func() (int, error) { return a.queue.TryDequeueBatch(into) })
}

func (a *actor) dequeueBatch() {
	into := a.buffer[:a.batch()]
	a.call(consumer, waits, into, func() (int, error) { return a.queue.DequeueBatch(a.callCtx, into) })
}

func (a *actor) gather() {
	into := a.buffer[:a.batch()]
	a.call(consumer, waits, into, func() (int, error) { return core.Find[int](a.queue).Fill(a.callCtx, into) })
}

func (a *actor) drain() {
	for more := true; more; {
		more = a.tryDequeue() != 0
	}
}

func (a *actor) all() {
	a.waitsAs = consumer
	explore.Lap()
	for item := range a.queue.All(a.callCtx) {
		a.record(event{side: consumer, what: moved, value: item, Span: explore.Lap()})
	}
	if !explore.IsReady(a.callCtx.Done()) {
		a.record(event{side: consumer, what: foundClosed, Span: explore.Lap()})
	}
	a.waitsAs = 0
}

func (a *actor) close() {
	a.observe(closed, func() int { a.queue.Close(); return 0 })
	a.closed = true
}

func (a *actor) length() { a.observe(length, a.queue.Len) }

func (a *actor) await(s side, ready <-chan struct{}) {
	a.waitsAs = s
	explore.Sleep(func() bool { return explore.IsReady(ready) })
	a.waitsAs = 0
}

// selects is a user's select loop. On a closed queue, a call in flight keeps the channel ready and
// the loop spins. So from the second time on it naps, to be fair to that call.
func (a *actor) selects(s side, signal func() <-chan struct{}, try func() bool) {
	for spins := 0; !try() && !a.history.hasFoundClosed(a.id); {
		ready := signal()
		if !explore.IsReady(ready) {
			a.await(s, ready)
			spins = 0
		} else if spins++; spins > 1 {
			explore.Nap(explore.Never)
		}
	}
}

// inPlace has the methods that pure.Overwrite and pure.SPSC share.
type inPlace interface {
	EnqueueCommit() error
	DequeuePrepare(ctx context.Context) (*int, error)
	DequeueCommit()
}

func (a *actor) countDrops() {
	if a.kind.Overwrites {
		a.observe(dropped, func() int { return int(a.queue.(interface{ Dropped() uint64 }).Dropped()) })
	}
}

func (a *actor) enqueuePrepare() (*int, error) {
	if q, ok := a.queue.(interface{ EnqueuePrepare() *int }); ok {
		return q.EnqueuePrepare(), nil
	}
	return a.queue.(interface {
		EnqueuePrepare(context.Context) (*int, error)
	}).EnqueuePrepare(a.callCtx)
}

func (a *actor) enqueueInPlace() {
	items := a.newItems(1)
	a.call(producer, waits, items, func() (int, error) {
		place, err := a.enqueuePrepare()
		if err != nil {
			return 0, err
		}
		explore.Step()
		*place = items[0]
		return one(a.queue.(inPlace).EnqueueCommit())
	})
}

// dequeueInPlace is one call, for a kind whose prepare only peeks.
func (a *actor) dequeueInPlace() {
	a.take(waits, func() (int, error) {
		place, err := a.queue.(inPlace).DequeuePrepare(a.callCtx)
		if err != nil {
			return 0, err
		}
		explore.Step()
		defer a.queue.(inPlace).DequeueCommit()
		return *place, nil
	})
}

func (a *actor) dequeuePrepare() {
	a.heldItem = a.take(waits, func() (_ int, err error) {
		if a.heldPlace, err = a.queue.(inPlace).DequeuePrepare(a.callCtx); err != nil {
			return 0, err
		}
		return *a.heldPlace, nil
	})
}

func (a *actor) dequeueCommit() {
	explore.Step()
	if a.heldPlace != nil && *a.heldPlace != a.heldItem {
		explore.Failf("item %d was overwritten with %d before its commit", a.heldItem, *a.heldPlace)
	}
	a.queue.(inPlace).DequeueCommit()
}
