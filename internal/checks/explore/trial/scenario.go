package trial

import (
	"context"
	"iter"
	"slices"
	"strings"
	"testing"

	"github.com/ringq/ringq/internal/checks/explore"
	"github.com/ringq/ringq/internal/kinds"
)

// Queue is the part of pure.Queue that scripts use. Items count up from 1.
type Queue interface {
	TryEnqueue(item int) error
	TryDequeue() (int, error)
	TryEnqueueBatch(items []int) (int, error)
	TryDequeueBatch(into []int) (int, error)
	Enqueue(ctx context.Context, item int) error
	Dequeue(ctx context.Context) (int, error)
	EnqueueBatch(ctx context.Context, items []int) (int, error)
	DequeueBatch(ctx context.Context, into []int) (int, error)
	All(ctx context.Context) iter.Seq[int]
	Readable() <-chan struct{}
	Writable() <-chan struct{}
	Close()
	Len() int
}

// Kind is a kind of queue, and how to make one.
type Kind struct {
	kinds.Kind
	New func(capacity int, start uint64) (Queue, error)
}

// Scenario is a queue and the goroutines that use it.
type Scenario struct {
	Name     string
	Capacity int
	Held     int // items in the queue at the start
	Batch    int // items in a batch; 2 unless set

	// Script has the words of each goroutine, with | between goroutines. The
	// table in words.go says what they do.
	Script string

	// Only names the kinds to run on, and Where chooses them by a property. With neither, it
	// is all that allow the script's numbers of producers and consumers.
	Only  string
	Where func(kinds.Kind) bool

	// The counters start in the lap before Crossing. Unless it is set, that is
	// 2^64, where every packed field wraps too.
	Crossing uint64

	// EarlierWaits is how often the side that the queue blocks at the start has waited beforehand. One
	// wait leaves a spare waiter, and many make the next call linger.
	EarlierWaits int

	AfterLoads bool   // see explore.SwitchAfterLoads
	AfterCall  func() // a further check, after each call
}

// role is one goroutine of a script.
type role struct {
	name  string
	words []word
}

func (s *Scenario) parse(t *testing.T) (roles []role) {
	for text := range strings.SplitSeq(s.Script, "|") {
		r := role{name: strings.TrimSpace(text)}
		for name := range strings.FieldsSeq(text) {
			w, known := words[name]
			if !known {
				t.Fatalf("scenario %q: no such word as %q", s.Name, name)
			}
			r.words = append(r.words, w)
		}
		roles = append(roles, r)
	}
	return roles
}

// several reports whether more than one goroutine acts on a side.
func several(roles []role, s side) bool {
	n := 0
	for _, r := range roles {
		if slices.ContainsFunc(r.words, func(w word) bool { return w.side&s != 0 }) {
			n++
		}
	}
	return n > 1
}

func (s *Scenario) suits(kind Kind, roles []role) bool {
	if s.Only != "" {
		return slices.Contains(strings.Fields(s.Only), kind.Name)
	}
	if s.Where != nil {
		return s.Where(kind.Kind)
	}
	return (!kind.OneProducer || !several(roles, producer)) && (!kind.OneConsumer || !several(roles, consumer))
}

// Run searches each scenario on each kind that it suits, as subtests.
func Run(t *testing.T, all []Kind, scenarios ...Scenario) {
	for _, s := range scenarios {
		roles := s.parse(t)
		if !slices.ContainsFunc(all, func(kind Kind) bool { return s.suits(kind, roles) }) {
			t.Fatalf("scenario %q suits no kind", s.Name)
		}
		for _, kind := range all {
			if s.suits(kind, roles) {
				t.Run(kind.Name+"/"+s.Name, func(t *testing.T) { s.search(t, kind, roles) })
			}
		}
	}
}

func (s *Scenario) search(t *testing.T, kind Kind, roles []role) {
	w := newWorld(s, kind, roles)
	Search(t, w.play)
	if *replay != "" {
		return
	}
	for _, r := range roles {
		for _, word := range r.words {
			if word.needs != "" && !w.reached[word.needs] {
				t.Errorf("the scenario misses its point: no schedule had %s", word.needs)
			}
		}
	}
}

// cancellable is a context whose cancelling, and each look at it, is a step.
type cancellable struct {
	context.Context
	done chan struct{}
}

func (c *cancellable) Done() <-chan struct{} { return c.done }

func (c *cancellable) Err() error {
	explore.Step()
	if explore.IsReady(c.done) {
		return context.Canceled
	}
	return nil
}

func (c *cancellable) cancel() {
	explore.Step()
	close(c.done)
	explore.Wrote(0)
}

// late is a context that is done, but does not say so when asked before a wait.
type late struct{ context.Context }

var expired = func() chan struct{} {
	done := make(chan struct{})
	close(done)
	return done
}()

func (late) Done() <-chan struct{} { return expired }
