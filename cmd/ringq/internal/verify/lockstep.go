package verify

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/ringq/ringq/cmd/ringq/internal/script"
	"github.com/ringq/ringq/pure"
)

// A Mismatch is an op whose results differed. Its text gives each side's.
type Mismatch string

func (m Mismatch) Error() string { return string(m) }

// A Lockstep gives each op to a queue from every backend, and to a plain slice.
type Lockstep struct {
	Backends []Backend
	queues   []Queue
	model    *model
	results  []string
}

// Do returns the result on which all agree, or a Mismatch, or the error from making a queue.
// The first op must be a New.
func (l *Lockstep) Do(op script.Op) (string, error) {
	if op.Verb == script.New {
		return "ok", l.start(op.Kind, op.N)
	}
	due := apply(l.model, op)
	agree := true
	l.results = l.results[:0]
	for _, q := range l.queues {
		result := apply(q, op)
		agree = agree && result == due
		l.results = append(l.results, result)
	}
	if agree {
		return due, nil
	}
	var text strings.Builder
	for i, backend := range l.Backends {
		fmt.Fprintf(&text, "%s gave %q, ", backend.Name, l.results[i])
	}
	return "", Mismatch(fmt.Sprintf("%sa plain slice gave %q", &text, due))
}

func (l *Lockstep) start(kind script.Kind, capacity int) error {
	l.model = &model{capacity: capacity, overwrites: kind.Rules().Overwrites}
	l.queues = nil
	for _, backend := range l.Backends {
		q, err := backend.New(kind, capacity)
		if err != nil {
			return fmt.Errorf("%s: %w", backend.Name, err)
		}
		l.queues = append(l.queues, q)
	}
	return nil
}

// scriptable is the part of a queue that scripts reach.
type scriptable interface {
	TryEnqueue(item uint64) error
	TryDequeue() (uint64, error)
	TryEnqueueBatch(items []uint64) (int, error)
	TryDequeueBatch(into []uint64) (int, error)
	Close()
	Len() int
}

// evicting is what Seq has besides.
type evicting interface {
	ForceEnqueue(item uint64) (evicted uint64, ok bool, err error)
}

// apply returns the line that replay prints for op. A panic is a result too, so that the
// sequence behind it is shrunk and shown like any other.
func apply(q scriptable, op script.Op) (result string) {
	defer func() {
		if cause := recover(); cause != nil {
			result = fmt.Sprint("panic: ", cause)
		}
	}()
	switch op.Verb {
	case script.Enqueue:
		return describe("ok", 0, q.TryEnqueue(op.Items[0]))
	case script.ForceEnqueue:
		evicted, ok, err := q.(evicting).ForceEnqueue(op.Items[0])
		if ok {
			return describe("evicted "+strconv.FormatUint(evicted, 10), 1, err)
		}
		return describe("ok", 0, err)
	case script.Dequeue:
		item, err := q.TryDequeue()
		return describe(strconv.FormatUint(item, 10), 0, err)
	case script.EnqueueBatch:
		n, err := q.TryEnqueueBatch(op.Items)
		return describe(strconv.Itoa(n), n, err)
	case script.DequeueBatch:
		into := make([]uint64, op.N)
		n, err := q.TryDequeueBatch(into)
		if n == 0 {
			return describe("ok", 0, err)
		}
		return describe(script.FormatItems(into[:n]), n, err)
	case script.Len:
		return strconv.Itoa(q.Len())
	case script.Dropped:
		return strconv.FormatUint(dropped(q), 10)
	default:
		q.Close()
		return "ok"
	}
}

func describe(success string, moved int, err error) string {
	switch {
	case err == nil:
		return success
	case moved != 0:
		return fmt.Sprintf("error after moving %d: %v", moved, err)
	case errors.Is(err, pure.ErrFull):
		return "full"
	case errors.Is(err, pure.ErrEmpty):
		return "empty"
	case errors.Is(err, pure.ErrClosed):
		return "closed"
	default:
		return "error: " + err.Error()
	}
}
