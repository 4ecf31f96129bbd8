package linearizability

import (
	"errors"
	"slices"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"

	"github.com/ringq/ringq"
	qt "github.com/ringq/ringq/internal/checks/queuetest"
)

type verb int

const (
	enqueue verb = iota
	dequeue
	force
	closeQueue
)

// event is a call with its answer.
type event struct {
	verb verb
	item uint64
	err  error

	evicted    uint64
	hasEvicted bool
}

// errCutShort stands for full, empty or closed, as a batch that has moved something does not say which.
var errCutShort = errors.New("the batch was cut short")

type state struct {
	items  []uint64
	closed bool
}

// sequential is the queue that a history must be equal to.
func sequential(kind qt.Kind, capacity int) porcupine.Model {
	return porcupine.Model{
		Init: func() any { return state{} },
		Step: func(before, input, _ any) (bool, any) {
			return step(before.(state), input.(event), capacity, kind.Overwrites)
		},
		Equal: func(a, b any) bool {
			return a.(state).closed == b.(state).closed && slices.Equal(a.(state).items, b.(state).items)
		},
	}
}

func step(s state, e event, capacity int, overwrites bool) (possible bool, after state) {
	full, empty := len(s.items) == capacity, len(s.items) == 0
	switch {
	case e.verb == closeQueue:
		return true, state{s.items, true}
	case errors.Is(e.err, errCutShort):
		return e.verb == enqueue && (s.closed || full) || e.verb == dequeue && empty, s
	case s.closed && (e.verb != dequeue || empty):
		return errors.Is(e.err, ringq.ErrClosed) && !e.hasEvicted, s
	case e.verb == force && full:
		return e.err == nil && e.hasEvicted && e.evicted == s.items[0], state{items: append(slices.Clip(s.items[1:]), e.item)}
	case e.verb == enqueue && full && !overwrites:
		return errors.Is(e.err, ringq.ErrFull), s
	case e.verb != dequeue:
		items := append(slices.Clip(s.items), e.item)
		return e.err == nil && !e.hasEvicted, state{items: items[max(0, len(items)-capacity):]}
	case empty:
		return errors.Is(e.err, ringq.ErrEmpty), s
	default:
		return e.err == nil && e.item == s.items[0], state{s.items[1:], s.closed}
	}
}

func TestCheckerRejectsBrokenHistories(t *testing.T) {
	in := func(item uint64) event { return event{verb: enqueue, item: item} }
	out := func(item uint64) event { return event{verb: dequeue, item: item} }
	refused := func(v verb, err error) event { return event{verb: v, err: err} }
	evicts := func(item uint64) event { return event{verb: force, item: 9, evicted: item, hasEvicted: true} }
	closing := event{verb: closeQueue}
	plain, overwriting := qt.Kind{}, qt.Kind{Overwrites: true}
	for name, broken := range map[string]struct {
		kind   qt.Kind
		events []event // only the last is wrong
	}{
		"reordered":            {plain, []event{in(1), in(2), out(2)}},
		"doubled":              {plain, []event{in(1), out(1), out(1)}},
		"invented":             {plain, []event{in(1), out(2)}},
		"over capacity":        {plain, []event{in(1), in(2), in(3)}},
		"full early":           {plain, []event{in(1), refused(enqueue, ringq.ErrFull)}},
		"empty early":          {plain, []event{in(1), refused(dequeue, ringq.ErrEmpty)}},
		"closed early":         {plain, []event{in(1), closing, refused(dequeue, ringq.ErrClosed)}},
		"accepted after close": {plain, []event{closing, in(1)}},
		"cut short early":      {plain, []event{in(1), refused(dequeue, errCutShort)}},
		"evicted with room":    {plain, []event{in(1), evicts(1)}},
		"evicted the newest":   {plain, []event{in(1), in(2), evicts(2)}},
		"evicted after close":  {plain, []event{in(1), in(2), closing, evicts(1)}},
		"dropped with room":    {overwriting, []event{in(1), in(2), out(2)}},
		"dropped the newest":   {overwriting, []event{in(1), in(2), in(3), out(1)}},
	} {
		var history []porcupine.Operation
		for i, e := range broken.events {
			history = append(history, porcupine.Operation{Input: e, Call: int64(2 * i), Return: int64(2*i + 1)})
		}
		model := sequential(broken.kind, 2)
		assert.True(t, porcupine.CheckOperations(model, history[:len(history)-1]), name)
		assert.False(t, porcupine.CheckOperations(model, history), name)
	}
}

func TestCheckerLetsOverlappingCallsTakeEitherOrder(t *testing.T) {
	assert.True(t, porcupine.CheckOperations(sequential(qt.Kind{}, 2), []porcupine.Operation{
		{Input: event{verb: enqueue, item: 1}, Call: 0, Return: 3},
		{Input: event{verb: enqueue, item: 2}, Call: 1, Return: 2},
		{Input: event{verb: dequeue, item: 2}, Call: 4, Return: 5},
	}))
}
