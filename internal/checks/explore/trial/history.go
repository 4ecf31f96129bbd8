package trial

import (
	"fmt"
	"math"
	"strings"

	"github.com/ringq/ringq/internal/checks/explore"
)

// what is the meaning of an event.
type what uint8

const (
	moved         what = iota // the item in value
	evicted                   // enqueued the item in value, in place of the oldest
	foundNotReady             // full, or empty
	foundClosed
	cutShort // a batch ended early, for one of those two reasons
	closed
	length
	dropped
)

var whatNames = [...]string{"moved", "evicted for", "found it not ready", "found it closed", "was cut short", "Close", "Len", "Dropped"}

// event is a call, or one item of a batch.
type event struct {
	explore.Span
	side   side
	what   what
	value  int
	oldest int // the item that was evicted
	isTry  bool
	queues bool // the first event of a waiting call, which keeps its place in the wait queue
}

// history is what each goroutine saw in one execution, in order. It keeps the
// contract if a plain queue could have given the same answers in some order that
// respects real time. That covers exactly-once delivery, order, capacity, closing,
// cancelling, and that no waiting call passes one that sleeps. The search is written out here, as a general checker would cost
// many times more than the execution.
type history struct {
	kind     Kind
	capacity int
	events   [][]event

	placed []int // how many of each goroutine's events the search has ordered
	items  []int // enqueued so far in that order
}

// model is the plain queue. It holds items[head:tail].
type model struct {
	head, tail, dropped int
	closed              bool
	ended               bool // a consumer has been told so
}

func (h *history) clear() {
	for id := range h.events {
		h.events[id] = h.events[id][:0]
	}
}

func (h *history) hasFoundClosed(id int) bool {
	return h.events[id][len(h.events[id])-1].what == foundClosed
}

func (h *history) check() {
	h.placed = append(h.placed[:0], make([]int, len(h.events))...)
	if !h.explains(model{}) {
		explore.Failf("no order of these calls keeps the contract\n%v", h)
	}
}

// explains reports whether the events not yet placed can follow, from m on.
func (h *history) explains(m model) bool {
	firstEnd := math.MaxInt
	for id, events := range h.events {
		if n := h.placed[id]; n < len(events) {
			firstEnd = min(firstEnd, events[n].Last)
		}
	}
	for id, events := range h.events {
		n := h.placed[id]
		if n == len(events) || events[n].First > firstEnd || h.passes(&events[n]) {
			continue
		}
		if next := m; h.apply(&next, id, &events[n]) {
			h.placed[id]++
			if h.explains(next) {
				return true
			}
			h.placed[id]--
		}
	}
	return firstEnd == math.MaxInt
}

// passes reports whether e would move an item ahead of a call that slept before e began.
func (h *history) passes(e *event) bool {
	if !e.queues || e.what != moved {
		return false
	}
	for id, events := range h.events {
		for _, o := range events[h.placed[id]:] {
			if o.queues && o.side == e.side && o.Slept != 0 && o.Slept < e.First {
				return true
			}
		}
	}
	return false
}

// apply reports whether goroutine id's event can happen in m, and makes it happen.
func (h *history) apply(m *model, id int, e *event) bool {
	held := m.tail - m.head
	switch e.what {
	case moved:
		if e.side == producer {
			return h.enqueue(m, id, e)
		}
		m.head++
		return held > 0 && h.items[m.head-1] == e.value
	case evicted:
		m.head++
		return held == h.capacity && h.items[m.head-1] == e.oldest && h.enqueue(m, id, e)
	case foundNotReady:
		return h.mayRefuse(m, id, e)
	case foundClosed:
		m.ended = m.ended || e.side == consumer
		return m.closed && (e.side == producer || held == 0)
	case cutShort:
		return m.closed && (e.side == producer || held == 0) || h.mayRefuse(m, id, e)
	case closed:
		m.closed = true
		return true
	case length:
		return e.value == held || e.value >= 0 && e.value <= h.capacity && h.beside(id, e).calls > 0
	default:
		return e.value == m.dropped
	}
}

func (h *history) enqueue(m *model, id int, e *event) bool {
	if m.ended || m.closed && (h.isExact() || !h.beside(id, e).closing) {
		return false
	}
	if m.tail-m.head == h.capacity {
		if !h.kind.Overwrites {
			return false
		}
		m.head++
		m.dropped++
	}
	h.items = append(h.items[:m.tail], e.value)
	m.tail++
	return true
}

// mayRefuse reports whether the queue may say full, or empty. Unless the kind is
// exact, a slot that a call in flight has claimed counts as neither free nor filled,
// and hides the slots behind it. No consumer finds the queue empty once one has found it closed.
func (h *history) mayRefuse(m *model, id int, e *event) bool {
	held := m.tail - m.head
	isExact := h.kind.IsLockFree || h.kind.WaitsForSlot && e.isTry
	if e.side == consumer {
		// An eviction cannot be told from a dequeue, so either may hold up a waiting call.
		others := h.beside(id, e)
		return held == 0 && !m.closed || !m.ended && !isExact && (others.enqueueing || h.kind.Evicts && others.dequeued)
	}
	if m.closed || h.kind.Overwrites {
		return false
	}
	if held >= h.leastFull() {
		return true
	}
	others := h.beside(id, e)
	return !isExact && (others.dequeued || h.kind.TakesBack && others.refused || held+others.items >= h.leastFull())
}

func (h *history) isExact() bool { return h.kind.IsLockFree || h.kind.WaitsForSlot }

// leastFull is the fewest items with which a queue at rest may be full.
func (h *history) leastFull() int {
	if h.kind.Skips {
		return 1
	}
	return h.capacity
}

// traffic is what other goroutines had in flight during an event.
type traffic struct {
	calls, items                           int
	enqueueing, refused, dequeued, closing bool
}

func (h *history) beside(id int, e *event) (t traffic) {
	for other, events := range h.events {
		for i := range events {
			if o := &events[i]; other != id && o.Overlaps(e.Span) {
				t.calls++
				if o.what <= evicted {
					t.items++
				}
				t.enqueueing = t.enqueueing || o.side == producer
				t.refused = t.refused || o.side == producer && o.what != moved
				t.dequeued = t.dequeued || (o.side == consumer && o.what == moved || o.what == evicted)
				t.closing = t.closing || o.what == closed
			}
		}
	}
	return t
}

func (h *history) String() string {
	var text strings.Builder
	for id, events := range h.events {
		for _, e := range events {
			fmt.Fprintf(&text, "  goroutine %d, %v: %s%s", id+1, e.Span, [...]string{"", "enqueue ", "dequeue "}[e.side], whatNames[e.what])
			if e.what <= evicted || e.what >= length {
				fmt.Fprintf(&text, " %d", e.value)
			}
			text.WriteByte('\n')
		}
	}
	return strings.TrimSuffix(text.String(), "\n")
}
