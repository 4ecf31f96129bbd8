package verify

import (
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/ringq/ringq/cmd/ringq/internal/script"
)

// shrinkTime bounds the search for a shorter sequence, which on a huge queue is slow.
const shrinkTime = 10 * time.Second

// A FailingSequence is a script that starts with its only New and ends in a Mismatch.
type FailingSequence struct {
	Ops []script.Op
	Mismatch
}

// Compare runs ops in lockstep for as long as more says, and returns how many gave identical
// results. At a mismatch it returns a *FailingSequence, as short as it can make it.
func Compare(backends []Backend, ops iter.Seq[script.Op], more func(done int) bool) (int, error) {
	lockstep := Lockstep{Backends: backends}
	var sinceNew []script.Op
	done := 0
	for op := range ops {
		if op.Verb == script.New {
			sinceNew = sinceNew[:0]
		}
		sinceNew = append(sinceNew, op)
		_, err := lockstep.Do(op)
		if mismatch := Mismatch(""); errors.As(err, &mismatch) {
			s := shrinker{backends, FailingSequence{sinceNew, mismatch}, time.Now().Add(shrinkTime)}
			return done, s.shrink()
		} else if err != nil {
			return done, err
		}
		if done++; !more(done) {
			break
		}
	}
	return done, nil
}

// A shrinker tries simpler sequences and keeps each that still fails.
type shrinker struct {
	backends []Backend
	best     FailingSequence
	deadline time.Time
}

// shrink goes on until no step helps. Each step that succeeds makes the sequence strictly simpler.
func (s *shrinker) shrink() *FailingSequence {
	for s.lowerCapacity() || s.removeRun() || s.simplifyBatch() || s.removePair() || s.searchShort() {
		continue
	}
	s.renumber()
	return &s.best
}

// try adopts ops, up to their first mismatch, if they have one.
func (s *shrinker) try(ops []script.Op) bool {
	if time.Now().After(s.deadline) {
		return false
	}
	lockstep := Lockstep{Backends: s.backends}
	for i, op := range ops {
		_, err := lockstep.Do(op)
		if mismatch := Mismatch(""); errors.As(err, &mismatch) {
			s.best = FailingSequence{ops[:i+1], mismatch}
			return true
		} else if err != nil {
			break
		}
	}
	return false
}

func (s *shrinker) tryWith(i int, op script.Op) bool {
	return s.try(slices.Concat(s.best.Ops[:i], []script.Op{op}, s.best.Ops[i+1:]))
}

// smaller lists sizes to try in place of n, the boldest first.
func smaller(n int) []int {
	sizes := []int{1, 2, 3, 4, n / 2, n - n/8, n - 1}
	return slices.DeleteFunc(sizes, func(size int) bool { return size < 1 || size >= n })
}

func (s *shrinker) lowerCapacity() bool {
	op := s.best.Ops[0]
	for _, op.N = range smaller(op.N) {
		if s.tryWith(0, op) {
			return true
		}
	}
	return false
}

// removeRun removes neighbouring ops, many at a time if it can.
func (s *shrinker) removeRun() bool {
	ops := s.best.Ops
	for n := len(ops) / 2; n > 0; n /= 2 {
		for i := 1; i+n <= len(ops); i += n {
			if s.try(slices.Concat(ops[:i], ops[i+n:])) {
				return true
			}
		}
	}
	return false
}

// removePair finds ops that can go only together, such as an enqueue and its dequeue.
func (s *shrinker) removePair() bool {
	ops := s.best.Ops
	for i := 1; i < len(ops); i++ {
		for j := i + 1; j < len(ops); j++ {
			if s.try(slices.Concat(ops[:i], ops[i+1:j], ops[j+1:])) {
				return true
			}
		}
	}
	return false
}

func (s *shrinker) simplifyBatch() bool {
	for i, op := range s.best.Ops {
		for _, simpler := range simplerThan(op) {
			if s.tryWith(i, simpler) {
				return true
			}
		}
	}
	return false
}

// simplerThan lists the single calls and shorter batches that might stand for an op.
func simplerThan(op script.Op) (ops []script.Op) {
	switch {
	case op.Verb == script.EnqueueBatch && len(op.Items) > 0:
		ops = append(ops, script.Op{Verb: script.Enqueue, Items: op.Items[:1]})
		for _, n := range smaller(len(op.Items)) {
			ops = append(ops,
				script.Op{Verb: op.Verb, Items: op.Items[:n]},
				script.Op{Verb: op.Verb, Items: op.Items[len(op.Items)-n:]})
		}
	case op.Verb == script.ForceEnqueue:
		ops = append(ops, script.Op{Verb: script.Enqueue, Items: op.Items})
	case op.Verb == script.DequeueBatch:
		ops = append(ops, script.Op{Verb: script.Dequeue})
		for _, n := range smaller(op.N) {
			ops = append(ops, script.Op{Verb: op.Verb, N: n})
		}
	}
	return ops
}

// searchShort starts afresh, since the shortest sequence may be no part of the one at hand. On
// small queues, it tries every sequence of a few edge ops that would be shorter, or as short on a smaller queue.
func (s *shrinker) searchShort() bool {
	const mostOps, mostCapacity = 3, 17
	start := s.best.Ops[0]
	capacities := min(start.N, mostCapacity)
	for n := 1; n <= mostOps && n < len(s.best.Ops); n++ {
		if 1+n == len(s.best.Ops) {
			capacities = min(s.best.Ops[0].N-1, mostCapacity)
		}
		for start.N = 1; start.N <= capacities; start.N++ {
			if s.tryEndings([]script.Op{start}, edgeOps(start.N), n) {
				return true
			}
		}
	}
	return false
}

// tryEndings tries each way to add n of the choices to ops.
func (s *shrinker) tryEndings(ops, choices []script.Op, n int) bool {
	if n == 0 {
		return s.try(ops)
	}
	return slices.ContainsFunc(choices, func(op script.Op) bool {
		return s.tryEndings(append(slices.Clip(ops), op), choices, n-1)
	})
}

func edgeOps(capacity int) []script.Op {
	items := make([]uint64, capacity+1)
	for i := range items {
		items[i] = uint64(i) + 1
	}
	return []script.Op{
		{Verb: script.Enqueue, Items: items[:1]},
		{Verb: script.EnqueueBatch, Items: items[:capacity]},
		{Verb: script.EnqueueBatch, Items: items},
		{Verb: script.Dequeue},
		{Verb: script.DequeueBatch, N: capacity + 1},
		{Verb: script.Len},
		{Verb: script.Dropped},
		{Verb: script.Close},
	}
}

// renumber makes the items 1, 2, 3 and so on, unless the fault depends on their values.
func (s *shrinker) renumber() {
	ops := slices.Clone(s.best.Ops)
	next := uint64(1)
	for i := range ops {
		ops[i].Items = slices.Clone(ops[i].Items)
		for j := range ops[i].Items {
			ops[i].Items[j] = next
			next++
		}
	}
	s.try(ops)
}
