package queuetest

import (
	"context"
	"errors"
	"slices"

	"github.com/ringq/ringq"
)

// model is what every queue must equal when one goroutine uses it: a slice.
type model struct {
	items      []uint64
	capacity   int
	overwrites bool
	closed     bool
	dropped    uint64
	prepared   []uint64 // the item between EnqueuePrepare and its commit, if any
	held       []uint64 // likewise for DequeuePrepare
}

// errUnprepared stands for whatever error a commit without a prepare gives.
var errUnprepared = errors.New("nothing is prepared")

func (m *model) apply(step Step) outcome {
	var out outcome
	switch step.Call {
	case TryEnqueue, TryEnqueueBatch:
		out.Moved, out.Err = m.enqueue(step.Items)
		if out.Moved > 0 {
			out.Err = nil
		}
	case Enqueue, EnqueueBatch:
		out.Moved, out.Err = m.enqueue(step.Items)
	case TryDequeue, TryDequeueBatch, Dequeue, DequeueBatch, Range:
		out.Items, out.Err = m.dequeue(len(step.Items))
		out.Moved = len(out.Items)
	case ForceEnqueue:
		if !m.closed && !m.hasRoom() {
			out.Evicted, _ = m.dequeue(1)
		}
		_, out.Err = m.enqueue(step.Items)
	case Close:
		m.closed = true
	case EnqueuePrepare:
		out.Err = m.prepareEnqueue(step.Items)
	case EnqueueCommit:
		out.Err = errUnprepared
		if m.prepared != nil {
			_, out.Err = m.enqueue(m.prepared)
			m.prepared = nil
		}
	case DequeuePrepare:
		out.Err = m.prepareDequeue()
		out.Items = m.held
	case DequeueCommit:
		if out.Items, m.held = m.held, nil; out.Items != nil && !m.overwrites {
			m.items = m.items[1:]
		}
	}

	switch {
	case step.Call == Range:
		out.Err = nil
	case step.Call.waits() && (errors.Is(out.Err, ringq.ErrFull) || errors.Is(out.Err, ringq.ErrEmpty)):
		out.Err = context.Canceled
	}
	out.Len, out.Dropped = len(m.items), m.dropped
	out.Readable, out.Writable = m.closed || len(m.items) > 0, m.closed || m.hasRoom()
	return out
}

// prepareEnqueue never fails on Overwrite.
func (m *model) prepareEnqueue(item []uint64) error {
	switch {
	case m.closed && !m.overwrites:
		return ringq.ErrClosed
	case !m.hasRoom():
		return ringq.ErrFull
	}
	m.prepared = item
	return nil
}

// prepareDequeue takes the item out of Overwrite, and only peeks on SPSC.
func (m *model) prepareDequeue() (err error) {
	if m.held == nil {
		items := m.items
		if m.held, err = m.dequeue(1); !m.overwrites {
			m.items = items
		}
	}
	return err
}

func (m *model) hasRoom() bool {
	return m.overwrites || len(m.items) < m.capacity
}

// enqueue returns an error unless all the items went in.
func (m *model) enqueue(items []uint64) (int, error) {
	for moved, item := range items {
		if m.overwrites || !m.closed { // a refused enqueue cancels only Overwrite's prepare
			m.prepared = nil
		}
		switch {
		case m.closed:
			return moved, ringq.ErrClosed
		case !m.hasRoom():
			return moved, ringq.ErrFull
		case len(m.items) == m.capacity:
			m.items = m.items[1:]
			m.dropped++
		}
		m.items = append(m.items, item)
	}
	return len(items), nil
}

// dequeue returns an error only if it wanted items and got none.
func (m *model) dequeue(want int) ([]uint64, error) {
	n := min(want, len(m.items))
	switch {
	case want == 0:
		return nil, nil
	case n == 0 && m.closed:
		return nil, ringq.ErrClosed
	case n == 0:
		return nil, ringq.ErrEmpty
	}
	taken := slices.Clone(m.items[:n])
	if m.items = m.items[n:]; !m.overwrites {
		m.held = nil
	}
	return taken, nil
}
