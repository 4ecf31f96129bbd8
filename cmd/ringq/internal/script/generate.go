package script

import (
	"iter"
	"math"
	"math/rand/v2"
)

// longestBatch keeps a generated line well under MaxLine.
const longestBatch = 1100

var (
	// A generated script starts with these, so that a fault first shows in a small queue.
	firstCapacities = []int{1, 2, 3, 4}
	laterCapacities = []int{1, 1, 2, 2, 3, 3, 4, 5, 7, 8, 9, 15, 16, 17, 64, 124, 1000, 1024}
	edgeItems       = []uint64{0, math.MaxUint64, 1 << 63, 1 << 32, math.MaxUint32}
)

// Generate yields an endless script for one kind, the same for the same arguments on every
// platform. It makes one small queue after another and swings each between full and empty,
// with batches that just fit or just do not, extreme items, and calls after closing.
// Each extra capacity is used once, early on. It uses ForceEnqueue only if it forces.
func Generate(kind Kind, seed uint64, forces bool, extraCapacities ...int) iter.Seq[Op] {
	return func(yield func(Op) bool) {
		random := rand.New(rand.NewPCG(seed, 0))
		planned := append(append([]int{}, firstCapacities...), extraCapacities...)
		for i := 0; ; i++ {
			capacity := pick(random, laterCapacities)
			if i < len(planned) {
				capacity = planned[i]
			}
			life := queueLife{random: random, forces: forces, capacity: capacity, filling: random.IntN(4) > 0}
			if !yield(Op{Verb: New, Kind: kind, N: capacity}) || !life.run(yield) {
				return
			}
		}
	}
}

func pick[T any](random *rand.Rand, choices []T) T {
	return choices[random.IntN(len(choices))]
}

// A queueLife generates the ops from one New to the next. It follows the queue's length only to
// aim at the edges.
type queueLife struct {
	random   *rand.Rand
	forces   bool
	capacity int
	length   int
	filling  bool
	closed   bool
	lastItem uint64
}

func (q *queueLife) run(yield func(Op) bool) bool {
	// Mostly short, so that a short script sees several queues; at times long, for many laps.
	ops := 10 + q.random.IntN(pick(q.random, []int{30, 30, 60, 400}))
	closeAt := ops - 1 - q.random.IntN(10)
	for i := range ops {
		op := Op{Verb: Close}
		if i == closeAt {
			q.closed = true
		} else {
			op = q.next()
		}
		if !yield(op) {
			return false
		}
	}
	return true
}

func (q *queueLife) next() Op {
	if q.random.IntN(6) == 0 {
		verb := pick(q.random, []Verb{Len, Len, Dropped, Close})
		if verb == Close && !q.closed {
			verb = Len
		}
		return Op{Verb: verb}
	}
	// Push on at an edge for a while before turning round.
	if atEdge := q.length == 0 || q.length == q.capacity; atEdge && q.random.IntN(3) == 0 {
		q.filling = q.length == 0
	}
	single := q.random.IntN(3) > 0
	if withTheTide := q.random.IntN(4) > 0; q.filling == withTheTide {
		return q.enqueue(single)
	}
	return q.dequeue(single)
}

func (q *queueLife) enqueue(single bool) Op {
	op, n := Op{Verb: Enqueue}, 1
	if !single {
		op.Verb, n = EnqueueBatch, q.batchSize(q.capacity-q.length)
	} else if q.forces && q.random.IntN(2) == 0 {
		op.Verb = ForceEnqueue
	}
	for range n {
		q.lastItem++
		item := q.lastItem
		if q.random.IntN(16) == 0 {
			item = pick(q.random, edgeItems)
		}
		op.Items = append(op.Items, item)
	}
	if !q.closed {
		q.length = min(q.length+n, q.capacity)
	}
	return op
}

func (q *queueLife) dequeue(single bool) Op {
	op, n := Op{Verb: Dequeue}, 1
	if !single {
		n = q.batchSize(q.length)
		op = Op{Verb: DequeueBatch, N: n}
	}
	q.length = max(q.length-n, 0)
	return op
}

// batchSize picks a size, given how many items could move.
func (q *queueLife) batchSize(possible int) int {
	sizes := []int{0, 1, 2, 3, possible - 1, possible, possible + 1, q.random.IntN(2*q.capacity + 2)}
	return min(max(pick(q.random, sizes), 0), longestBatch)
}
