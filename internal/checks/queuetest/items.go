package queuetest

import (
	"context"
	"fmt"
	"iter"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/kinds/bykind"
)

// Queue is a queue of any item type, seen as a queue of numbers.
type Queue struct {
	ringq.Queue[uint64]
	InPlace // nil unless the kind works in place
	Kind
	ForceEnqueue func(item uint64) (evicted uint64, ok bool, err error) // nil unless the kind evicts
}

// InPlace is the prepare and commit of Overwrite or SPSC, with functions standing for the pointers.
type InPlace interface {
	EnqueuePrepare(ctx context.Context) (write func(uint64), err error)
	EnqueueCommit() error
	DequeuePrepare(ctx context.Context) (read func() uint64, err error)
	DequeueCommit()
	dropped() uint64
}

// Dropped is the number of items overwritten, which is zero for most kinds.
func (q Queue) Dropped() uint64 {
	if !q.Overwrites {
		return 0
	}
	return q.dropped()
}

// committer is what Overwrite and SPSC have in common. Their EnqueuePrepare differs.
type committer[T any] interface {
	EnqueueCommit() error
	DequeuePrepare(ctx context.Context) (*T, error)
	DequeueCommit()
}

// Overwriter is what the Overwrite of either package adds to a queue.
type Overwriter[T any] interface {
	committer[T]
	EnqueuePrepare() *T
	Dropped() uint64
}

// Evicter is what the Seq of either package adds to a queue.
type Evicter[T any] interface {
	ForceEnqueue(item T) (evicted T, ok bool, err error)
}

// Codec turns numbers into items of type T and back. Decode panics on a damaged item.
type Codec[T any] struct {
	Name   string
	Makers bykind.Makers[T]
	Encode func(uint64) T
	Decode func(T) uint64
}

// Numbers are copied into the C ring by every kind.
var Numbers = Codec[uint64]{
	Name:   "uint64",
	Makers: bykind.Numbers,
	Encode: func(n uint64) uint64 { return n },
	Decode: func(n uint64) uint64 { return n },
}

// Box holds a pointer, so package ringq keeps it in Go memory.
type Box struct {
	Number  uint64
	Pointer *uint64
}

// Boxes take ringq's other path, and need no allocation to make.
var Boxes = Codec[Box]{
	Name:   "boxed",
	Makers: bykind.Of[Box](),
	Encode: func(n uint64) Box { return Box{Number: n} },
	Decode: func(b Box) uint64 { return b.Number },
}

// Record is 64 bytes that repeat one number, so that a torn copy shows.
type Record [8]uint64

// Records are too wide for any single load or store.
var Records = Codec[Record]{
	Name:   "64 bytes",
	Makers: bykind.Of[Record](),
	Encode: newRecord,
	Decode: func(r Record) uint64 {
		if r != newRecord(r[0]) {
			panic(fmt.Sprintf("torn record %x", r))
		}
		return r[0]
	},
}

func newRecord(n uint64) Record {
	return Record{n, n, n, n, n, n, n, n}
}

// InC returns every kind of package ringq, with this item type.
func (c Codec[T]) InC() Subjects { return c.Subjects("ringq", c.Makers.C) }

// InPure is the same for package pure.
func (c Codec[T]) InPure() Subjects { return c.Subjects("pure", c.Makers.Pure) }

// Subjects is the same for any maker.
func (c Codec[T]) Subjects(pkg string, newQueue bykind.Maker[T]) Subjects {
	var subjects Subjects
	for _, kind := range kinds.All {
		subjects = append(subjects, Subject{kind, pkg + "/" + c.Name, func(capacity int) (Queue, error) {
			q, err := newQueue(kind, capacity)
			if err != nil {
				return Queue{}, err
			}
			return c.view(q, kind), nil
		}})
	}
	return subjects
}

func (c Codec[T]) view(q ringq.Queue[T], kind Kind) Queue {
	view := Queue{Queue: &coded[T]{q, c.Encode, c.Decode}, Kind: kind}
	if direct, ok := any(q).(ringq.Queue[uint64]); ok {
		view.Queue = direct
	}
	if kind.WorksInPlace {
		view.InPlace = &codedInPlace[T]{q.(committer[T]), c.Encode, c.Decode}
	}
	if kind.Evicts {
		view.ForceEnqueue = func(n uint64) (uint64, bool, error) {
			evicted, ok, err := q.(Evicter[T]).ForceEnqueue(c.Encode(n))
			return c.Decode(evicted), ok, err
		}
	}
	return view
}

type coded[T any] struct {
	ringq.Queue[T]
	Encode func(uint64) T
	Decode func(T) uint64
}

func (q *coded[T]) TryEnqueue(n uint64) error {
	return q.Queue.TryEnqueue(q.Encode(n))
}

func (q *coded[T]) Enqueue(ctx context.Context, n uint64) error {
	return q.Queue.Enqueue(ctx, q.Encode(n))
}

func (q *coded[T]) TryDequeue() (uint64, error) {
	item, err := q.Queue.TryDequeue()
	return q.Decode(item), err
}

func (q *coded[T]) Dequeue(ctx context.Context) (uint64, error) {
	item, err := q.Queue.Dequeue(ctx)
	return q.Decode(item), err
}

func (q *coded[T]) TryEnqueueBatch(numbers []uint64) (int, error) {
	return q.batch(numbers, q.Queue.TryEnqueueBatch)
}

func (q *coded[T]) TryDequeueBatch(numbers []uint64) (int, error) {
	return q.batch(numbers, q.Queue.TryDequeueBatch)
}

func (q *coded[T]) EnqueueBatch(ctx context.Context, numbers []uint64) (int, error) {
	return q.batch(numbers, func(items []T) (int, error) { return q.Queue.EnqueueBatch(ctx, items) })
}

func (q *coded[T]) DequeueBatch(ctx context.Context, numbers []uint64) (int, error) {
	return q.batch(numbers, func(items []T) (int, error) { return q.Queue.DequeueBatch(ctx, items) })
}

// batch converts the whole slice both ways, so that a stray write by the call shows.
func (q *coded[T]) batch(numbers []uint64, call func([]T) (int, error)) (int, error) {
	items := make([]T, len(numbers))
	for i, n := range numbers {
		items[i] = q.Encode(n)
	}
	moved, err := call(items)
	for i, item := range items {
		if n := q.Decode(item); n != numbers[i] { // others may be reading an enqueue's slice
			numbers[i] = n
		}
	}
	return moved, err
}

func (q *coded[T]) All(ctx context.Context) iter.Seq[uint64] {
	items := q.Queue.All(ctx)
	return func(yield func(uint64) bool) {
		items(func(item T) bool { return yield(q.Decode(item)) })
	}
}

type codedInPlace[T any] struct {
	queue  committer[T]
	Encode func(uint64) T
	Decode func(T) uint64
}

func (q *codedInPlace[T]) EnqueuePrepare(ctx context.Context) (_ func(uint64), err error) {
	var place *T
	switch queue := q.queue.(type) {
	case Overwriter[T]:
		place = queue.EnqueuePrepare()
	case interface {
		EnqueuePrepare(context.Context) (*T, error)
	}:
		place, err = queue.EnqueuePrepare(ctx)
	}
	return func(n uint64) { *place = q.Encode(n) }, err
}

func (q *codedInPlace[T]) DequeuePrepare(ctx context.Context) (func() uint64, error) {
	place, err := q.queue.DequeuePrepare(ctx)
	return func() uint64 { return q.Decode(*place) }, err
}

func (q *codedInPlace[T]) EnqueueCommit() error { return q.queue.EnqueueCommit() }
func (q *codedInPlace[T]) DequeueCommit()       { q.queue.DequeueCommit() }
func (q *codedInPlace[T]) dropped() uint64      { return q.queue.(Overwriter[T]).Dropped() }
