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
	closeQueue
)

// event is a call with its answer.
type event struct {
	verb verb
	item uint64
	err  error
}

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
	case s.closed && (e.verb == enqueue || empty):
		return errors.Is(e.err, ringq.ErrClosed), s
	case e.verb == enqueue && full && !overwrites:
		return errors.Is(e.err, ringq.ErrFull), s
	case e.verb == enqueue:
		items := append(slices.Clip(s.items), e.item)
		return e.err == nil, state{items: items[max(0, len(items)-capacity):]}
	case empty:
		return errors.Is(e.err, ringq.ErrEmpty), s
	default:
		return e.err == nil && e.item == s.items[0], state{s.items[1:], s.closed}
	}
}

func TestCheckerRejectsBrokenHistories(t *testing.T) {
	in := func(item uint64) event { return event{enqueue, item, nil} }
	out := func(item uint64) event { return event{dequeue, item, nil} }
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
		"full early":           {plain, []event{in(1), {enqueue, 2, ringq.ErrFull}}},
		"empty early":          {plain, []event{in(1), {dequeue, 0, ringq.ErrEmpty}}},
		"closed early":         {plain, []event{in(1), closing, {dequeue, 0, ringq.ErrClosed}}},
		"accepted after close": {plain, []event{closing, in(1)}},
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
		{Input: event{enqueue, 1, nil}, Call: 0, Return: 3},
		{Input: event{enqueue, 2, nil}, Call: 1, Return: 2},
		{Input: event{dequeue, 2, nil}, Call: 4, Return: 5},
	}))
}
