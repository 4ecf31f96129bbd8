package queuetest

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/ringq/ringq"
)

// Call names a method of a queue.
type Call string

// The calls that a Step can make. Those that wait get a context that is already done.
const (
	TryEnqueue      Call = "TryEnqueue"
	TryDequeue      Call = "TryDequeue"
	TryEnqueueBatch Call = "TryEnqueueBatch"
	TryDequeueBatch Call = "TryDequeueBatch"
	Enqueue         Call = "Enqueue"
	Dequeue         Call = "Dequeue"
	EnqueueBatch    Call = "EnqueueBatch"
	DequeueBatch    Call = "DequeueBatch"
	ForceEnqueue    Call = "ForceEnqueue"
	Range           Call = "All"
	Close           Call = "Close"
	EnqueuePrepare  Call = "EnqueuePrepare"
	EnqueueCommit   Call = "EnqueueCommit"
	DequeuePrepare  Call = "DequeuePrepare"
	DequeueCommit   Call = "DequeueCommit"
)

// Calls lists what the kind can do, apart from Close.
func Calls(k Kind) []Call {
	calls := []Call{
		TryEnqueue, TryDequeue, TryEnqueueBatch, TryDequeueBatch,
		Enqueue, Dequeue, EnqueueBatch, DequeueBatch, Range,
	}
	if k.Evicts {
		calls = append(calls, ForceEnqueue)
	}
	if k.WorksInPlace {
		calls = append(calls, EnqueuePrepare, EnqueueCommit, DequeuePrepare, DequeueCommit)
	}
	return calls
}

// IsBatch reports whether the call takes any number of items, and not just one.
func (c Call) IsBatch() bool {
	return slices.Contains([]Call{TryEnqueueBatch, TryDequeueBatch, EnqueueBatch, DequeueBatch, Range}, c)
}

func (c Call) waits() bool {
	return slices.Contains([]Call{Enqueue, Dequeue, EnqueueBatch, DequeueBatch, EnqueuePrepare, DequeuePrepare}, c)
}

// Step is one call. Items are what it enqueues, or what its buffer holds before it dequeues.
type Step struct {
	Call  Call
	Items []uint64
}

// outcome is all that can be seen of a step.
type outcome struct {
	Moved              int
	Items, Evicted     []uint64
	Err                error
	Len                int
	Dropped            uint64
	Readable, Writable bool
}

// Compare gives the steps to a new queue of each subject and to a slice, and describes the first
// result that differs.
func Compare(capacity int, steps []Step, subjects ...Subject) error {
	for _, s := range subjects {
		q, err := s.New(capacity)
		if err != nil {
			return fmt.Errorf("%v: %w", s, err)
		}
		queue, slice := player{Queue: q}, model{capacity: capacity, overwrites: s.Overwrites}
		for i, step := range steps {
			if got, want := queue.apply(step), slice.apply(step); !reflect.DeepEqual(got, want) {
				return fmt.Errorf("%v, capacity %d, step %d %v:\nqueue: %+v\nslice: %+v",
					s, capacity, i, step, got, want)
			}
		}
	}
	return nil
}

// player makes steps on a real queue.
type player struct {
	Queue
	held func() uint64 // reads the item of the last DequeuePrepare, until its commit
}

func (p *player) apply(step Step) outcome {
	buffer := slices.Clone(step.Items)
	var out outcome
	switch step.Call {
	case TryEnqueue, Enqueue, TryEnqueueBatch, EnqueueBatch:
		out.Moved, out.Err = p.Send(Cancelled(), step.Call, buffer)
	case TryDequeue, Dequeue, TryDequeueBatch, DequeueBatch:
		out.Moved, out.Err = p.Receive(Cancelled(), step.Call, buffer)
		out.Items = append(out.Items, buffer[:out.Moved]...)
	case Range:
		// All looks at its context before each item, so it is asked only for those that are there.
		out.Moved, _ = p.Receive(context.Background(), Range, buffer[:min(len(buffer), p.Len())])
		out.Items = append(out.Items, buffer[:out.Moved]...)
	case ForceEnqueue:
		evicted, ok, err := p.ForceEnqueue(buffer[0])
		if out.Err = err; ok || evicted != 0 {
			out.Evicted = []uint64{evicted}
		}
	case Close:
		p.Close()
	default:
		out = p.applyInPlace(step)
	}
	if !p.Overwrites && len(out.Items) > 0 && step.Call != DequeuePrepare {
		p.held = nil // a copying dequeue has taken the item that SPSC's prepare only peeked at
	}
	if kept := min(len(out.Items), len(buffer)); !slices.Equal(buffer[kept:], step.Items[kept:]) {
		out.Err = fmt.Errorf("the caller's slice became %v", buffer)
	}
	out.Len, out.Dropped = p.Len(), p.Dropped()
	out.Readable, out.Writable = IsReady(p.Readable()), IsReady(p.Writable())
	return out
}

func (p *player) applyInPlace(step Step) (out outcome) {
	switch step.Call {
	case EnqueuePrepare:
		write, err := p.EnqueuePrepare(Cancelled())
		if out.Err = err; err == nil {
			write(step.Items[0])
		}
	case EnqueueCommit:
		if out.Err = p.EnqueueCommit(); out.Err != nil && !errors.Is(out.Err, ringq.ErrClosed) {
			out.Err = errUnprepared
		}
	case DequeuePrepare:
		read, err := p.DequeuePrepare(Cancelled())
		if out.Err = err; err == nil {
			p.held, out.Items = read, []uint64{read()}
		}
	case DequeueCommit:
		if p.held != nil {
			p.held, out.Items = nil, []uint64{p.held()}
		}
		p.DequeueCommit()
	}
	return out
}

// Send enqueues with the given call, and returns how many items went in. A call for one item
// takes the first. EnqueuePrepare includes the commit.
func (q Queue) Send(ctx context.Context, call Call, items []uint64) (int, error) {
	var err error
	switch call {
	case TryEnqueueBatch:
		return q.TryEnqueueBatch(items)
	case EnqueueBatch:
		return q.EnqueueBatch(ctx, items)
	case TryEnqueue:
		err = q.TryEnqueue(items[0])
	case Enqueue:
		err = q.Enqueue(ctx, items[0])
	case EnqueuePrepare:
		var write func(uint64)
		if write, err = q.EnqueuePrepare(ctx); err == nil {
			write(items[0])
			err = q.EnqueueCommit()
		}
	default:
		panic(call + " does not enqueue")
	}
	return one(err)
}

// Receive is the mirror of Send. Range fills the slice, or ends early with no error.
func (q Queue) Receive(ctx context.Context, call Call, into []uint64) (int, error) {
	var item uint64
	var err error
	switch call {
	case TryDequeueBatch:
		return q.TryDequeueBatch(into)
	case DequeueBatch:
		return q.DequeueBatch(ctx, into)
	case Range:
		return q.fill(ctx, into), nil
	case TryDequeue:
		item, err = q.TryDequeue()
	case Dequeue:
		item, err = q.Dequeue(ctx)
	case DequeuePrepare:
		var read func() uint64
		if read, err = q.DequeuePrepare(ctx); err == nil {
			item = read()
			q.DequeueCommit()
		}
	default:
		panic(call + " does not dequeue")
	}
	if err == nil {
		into[0] = item
	} else if item != 0 {
		err = fmt.Errorf("item %d came with the error %q", item, err.Error())
	}
	return one(err)
}

func (q Queue) fill(ctx context.Context, into []uint64) (n int) {
	if len(into) == 0 {
		return 0
	}
	for into[n] = range q.All(ctx) {
		if n++; n == len(into) {
			break
		}
	}
	return n
}

func one(err error) (int, error) {
	if err != nil {
		return 0, err
	}
	return 1, nil
}

// SendCalls lists every way to enqueue on this kind.
func SendCalls(k Kind) []Call {
	return plus(k, EnqueuePrepare, TryEnqueue, TryEnqueueBatch, Enqueue, EnqueueBatch)
}

// ReceiveCalls lists every way to dequeue from this kind.
func ReceiveCalls(k Kind) []Call {
	return plus(k, DequeuePrepare, TryDequeue, TryDequeueBatch, Dequeue, DequeueBatch, Range)
}

// WaitingReceiveCalls lists the ways to dequeue that wait for an item.
func WaitingReceiveCalls(k Kind) []Call {
	return plus(k, DequeuePrepare, Dequeue, DequeueBatch, Range)
}

func plus(k Kind, ifInPlace Call, calls ...Call) []Call {
	if k.WorksInPlace {
		return append(calls, ifInPlace)
	}
	return calls
}
