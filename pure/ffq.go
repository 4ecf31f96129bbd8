package pure

// FFQ and FFQM: each item has a rank, and a producer skips a cell that a slow
// consumer still holds. One producer (FFQ^s) or many (FFQ^m), many consumers.
//
// After Arnautov, Felber, Fetzer and Trach, "FFQ: A Fast Single-Producer/
// Multiple-Consumer Concurrent FIFO Queue" (IPDPS 2017), and its erratum. See
// docs/algorithms/ffq.md. The C twin is ffq.c.
//
// A rank is a position. Go has no 128-bit CAS, so a cell's <rank, gap> pair is
// one word, | gap's lap: 31 bits | rank's lap: 31 bits | state: 2 bits |, whose
// state goes
//
//	free  --FFQM only-->  claimed  -->  filled  --dequeue-->  free
//
// Invariants:
//   - The producer that moves the tail over a rank fills it or leaves it skipped.
//   - The consumer that moves the head over a rank owns whatever lands there.
//   - The gap never moves back. A rank whose lap the gap has reached, and which
//     is not in the cell, will never be.
//   - Filling a cell brings its gap up too, so that comparisons hold across a wrap.
//
// Progress: FFQ's producer is wait-free. Unlike the C, it always moves the tail by CAS: see
// spsc.go. Claiming is otherwise lock-free. A
// stalled consumer keeps only its own cells. A producer that stalls with a rank
// makes the queue look empty there until it goes on. A goroutine is misled only
// if it stalls inside a call for 2^30 laps.

import (
	"context"

	"github.com/ringq/ringq/internal/cells"
	"github.com/ringq/ringq/internal/core"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/prim"
)

const (
	cellFree    = 0
	cellClaimed = 1
	cellFilled  = 2
	cellState   = 3

	rankShift = 2
	gapShift  = 33
	belowGap  = 1<<gapShift - 1
)

// verdict is what has become of a rank.
type verdict int

const (
	rankPending verdict = iota
	rankFilled
	rankSkipped
)

type ffqCell[T any] struct {
	pair prim.Uint64
	item T
}

type ffqRing[T any] struct {
	header
	cells   []ffqCell[T]
	multi   bool // FFQ^m
	queue   core.Queue[T]
	skipped prim.Uint64 // ranks that got no item
	passed  prim.Uint64 // skipped ranks that the head has passed
}

func gapField(lap uint32) uint64  { return uint64(lap) << gapShift }
func rankField(lap uint32) uint64 { return uint64(lap) << rankShift & belowGap }

// lapLead compares the low 31 bits of two lap numbers.
func lapLead(a, b uint32) int32 { return int32((a-b)<<1) >> 1 }

func gapHasReached(pair uint64, lap uint32) bool { return lapLead(uint32(pair>>gapShift), lap) >= 0 }

// filledAlone is the pair with which FFQ^s fills a cell.
func filledAlone(lap uint32) uint64 { return gapField(lap-1) | rankField(lap) | cellFilled }

// These two keep a gap that has moved on, so a store will not do.
func publishCell(pair *prim.Uint64) { pair.Add(cellFilled - cellClaimed) }
func freeCell(pair *prim.Uint64)    { pair.And(^uint64(cellState)) }

func (q *ffqRing[T]) cellAt(rank uint64) *ffqCell[T] { return at(q.cells, q.offset(rank)) }

func newFFQRing[T any](capacity int, start uint64, multi bool) (*ffqRing[T], error) {
	if err := core.CheckStorage(capacity, uint64(capacity), sizeOf[ffqCell[T]]()); err != nil {
		return nil, err
	}
	q := &ffqRing[T]{cells: make([]ffqCell[T], capacity), multi: multi}
	lap := q.lapNumber(q.init(capacity, start))
	for i := range q.cells {
		prim.Preset(&q.cells[i].pair, gapField(lap-1))
	}
	return q, nil
}

func newFFQAt[T any](capacity int, start uint64) (*FFQ[T], error) {
	q, err := newFFQRing[T](capacity, start, false)
	if err != nil {
		return nil, err
	}
	public := &FFQ[T]{ring: q}
	public.methods = wrap(q.queue.Init(q, &kinds.FFQ, capacity), public)
	return public, nil
}

func newFFQMAt[T any](capacity int, start uint64) (*FFQM[T], error) {
	q, err := newFFQRing[T](capacity, start, true)
	if err != nil {
		return nil, err
	}
	public := &FFQM[T]{ring: q}
	public.methods = wrap(q.queue.Init(q, &kinds.FFQM, capacity), public)
	return public, nil
}

// The one-item calls are the usual case, in which nothing is skipped. They pass any other case to the
// queue, which makes its own tries by the batch calls.

// enqueueSingle is FFQ^s's enqueue.
func (q *ffqRing[T]) enqueueSingle(ctx context.Context, item *T) error {
	rank := q.tail.Load()
	cell, next, pair := at(q.cells, q.offset(rank)), q.next(rank), filledAlone(q.lapNumber(rank))
	if !q.queue.MayEnqueue() || rank&closedBit != 0 || cell.pair.Load()&cellState != cellFree {
		return q.queue.Enqueue(ctx, item, core.Untried)
	}
	if !q.tail.CompareAndSwap(rank, next) {
		return core.ErrClosed
	}
	cell.item = *item
	cell.pair.Store(pair)
	lookAhead(cell)
	if q.queue.HasWaiters(core.Consumers) {
		q.queue.ServeWaiters()
	}
	return nil
}

// enqueueMulti is FFQ^m's.
func (q *ffqRing[T]) enqueueMulti(ctx context.Context, item *T) error {
	rank := q.tail.Load()
	cell, lap := q.cellAt(rank), q.lapNumber(rank)
	seen := cell.pair.Load()
	if !q.queue.MayEnqueue() || rank&closedBit != 0 || seen&cellState != cellFree || gapHasReached(seen, lap) {
		return q.queue.Enqueue(ctx, item, core.Untried)
	}
	if !q.tail.CompareAndSwap(rank, q.next(rank)) {
		return q.queue.Enqueue(ctx, item, core.LostRace)
	}
	if cell.pair.CompareAndSwap(seen, gapField(lap)|rankField(lap)|cellClaimed) {
		cell.item = *item
		publishCell(&cell.pair)
	} else if !q.fill(rank, item) {
		return q.queue.Enqueue(ctx, item, core.Untried)
	}
	if q.queue.HasWaiters(core.Consumers) {
		q.queue.ServeWaiters()
	}
	return nil
}

func (q *ffqRing[T]) dequeue(ctx context.Context, into *T) error {
	rank := q.head.Load()
	cell, next := at(q.cells, q.offset(rank)), q.next(rank)
	if !q.queue.MayDequeue() || cell.pair.Load()&belowGap != rankField(q.lapNumber(rank))|cellFilled {
		return q.queue.Dequeue(ctx, into, core.Untried)
	}
	if !q.head.CompareAndSwap(rank, next) {
		return q.queue.Dequeue(ctx, into, core.LostRace)
	}
	cells.Move(into, &cell.item)
	freeCell(&cell.pair)
	if q.queue.HasWaiters(core.Producers) {
		q.queue.ServeWaiters()
	}
	return nil
}

func (q *ffqRing[T]) isFree(rank uint64) bool {
	return q.cellAt(rank).pair.Load()&cellState == cellFree
}

// findFree finds the first free cell from rank on. It looks only at cells whose
// last rank consumers have taken. Each of those that is still occupied has a call
// in flight, so a plainly full ring costs no search.
func (q *ffqRing[T]) findFree(rank uint64) (uint64, bool) {
	waiting := max(q.distance(rank, q.head.Load()), 0)
	for reach := int64(q.capacity) - waiting; reach > 0; reach, rank = reach-1, q.next(rank) {
		if q.isFree(rank) {
			return rank, true
		}
	}
	return rank, false
}

// claimTail moves the tail over any cells to skip and up to want free ones. It
// skips the former, and returns the first of the latter and their number.
func (q *ffqRing[T]) claimTail(want int, backOff core.BackOff) (first uint64, n core.Result) {
	for losses := uint(0); ; losses++ {
		tail := q.tail.Load()
		if tail&closedBit != 0 {
			return 0, core.Closed
		}
		first, found := tail, q.isFree(tail)
		if !found {
			first, found = q.findFree(tail)
		}
		if found {
			end := q.next(first)
			for n = 1; int(n) < want && end != tail+q.oneLap() && q.isFree(end); n++ {
				end = q.next(end)
			}
			// With one producer, only closing can make this fail.
			if q.tail.CompareAndSwap(tail, end) {
				for ; tail != first; tail = q.next(tail) {
					q.skip(tail)
				}
				return first, n
			}
		} else if q.tail.Load() == tail {
			return 0, core.Full
		}
		backOff.Pause(losses)
	}
}

// skip brings the gap of rank's cell up to rank. With one producer, only the
// consumer that frees the cell can make the CAS fail, and only once.
func (q *ffqRing[T]) skip(rank uint64) {
	q.skipped.Add(1)
	pair, lap := &q.cellAt(rank).pair, q.lapNumber(rank)
	for seen := pair.Load(); !gapHasReached(seen, lap); seen = pair.Load() {
		if pair.CompareAndSwap(seen, gapField(lap)|seen&belowGap) {
			return
		}
	}
}

// fill puts an item in the cell of a claimed rank, which was free. In FFQ^m
// another producer may have come first, and the rank then ends skipped.
func (q *ffqRing[T]) fill(rank uint64, item *T) bool {
	cell, lap := q.cellAt(rank), q.lapNumber(rank)
	if !q.multi {
		cell.item = *item
		prim.Publish(&cell.pair, filledAlone(lap))
		return true
	}
	for seen := cell.pair.Load(); seen&cellState == cellFree && !gapHasReached(seen, lap); seen = cell.pair.Load() {
		if cell.pair.CompareAndSwap(seen, gapField(lap)|rankField(lap)|cellClaimed) {
			cell.item = *item
			publishCell(&cell.pair)
			return true
		}
	}
	q.skip(rank)
	return false
}

func (q *ffqRing[T]) Enqueue(items []T, backOff core.BackOff) core.Result {
	moved := 0
	for moved < len(items) {
		rank, n := q.claimTail(len(items)-moved, backOff)
		if n < 0 {
			return n.After(moved)
		}
		for ; n > 0; n, rank = n-1, q.next(rank) {
			if q.fill(rank, &items[moved]) {
				moved++
			}
		}
	}
	return core.Result(moved)
}

// look reads gap and rank at once, so their order cannot matter as it does in C.
func (q *ffqRing[T]) look(rank uint64) verdict {
	seen, lap := q.cellAt(rank).pair.Load(), q.lapNumber(rank)
	switch word := seen & belowGap; {
	case word == rankField(lap)|cellFilled:
		return rankFilled
	case word != rankField(lap)|cellClaimed && gapHasReached(seen, lap):
		return rankSkipped
	}
	return rankPending
}

// claimHead moves the head over any skipped ranks and up to want filled ones,
// from first on. It returns how many filled.
func (q *ffqRing[T]) claimHead(want int, backOff core.BackOff) (first uint64, n core.Result) {
	for losses := uint(0); ; {
		first = q.head.Load()
		found := q.look(first)
		if found == rankPending {
			if q.head.Load() == first {
				return first, q.emptyOrClosed(first)
			}
			continue
		}
		end := q.next(first)
		for n = 1; found == rankFilled && int(n) < want && q.look(end) == rankFilled; n++ {
			end = q.next(end)
		}
		switch {
		case !q.head.CompareAndSwap(first, end):
			backOff.Pause(losses)
			losses++
		case found == rankFilled:
			return first, n
		default:
			q.passed.Add(1)
		}
	}
}

func (q *ffqRing[T]) Dequeue(into []T, backOff core.BackOff) core.Result {
	moved := 0
	for moved < len(into) {
		rank, n := q.claimHead(len(into)-moved, backOff)
		if n < 0 {
			return n.After(moved)
		}
		for ; n > 0; n, rank = n-1, q.next(rank) {
			cell := q.cellAt(rank)
			cells.Move(&into[moved], &cell.item)
			freeCell(&cell.pair)
			moved++
		}
	}
	return core.Result(moved)
}

// CanEnqueue lets producers sleep only behind an earlier lap's item that no
// consumer has taken.
func (q *ffqRing[T]) CanEnqueue([]T) bool {
	tail := q.tail.Load()
	seen := q.cellAt(tail).pair.Load()
	lapsBehind := lapLead(q.lapNumber(tail), uint32(seen>>rankShift))
	occupant := tail - uint64(lapsBehind)*q.oneLap()
	return tail&closedBit != 0 || seen&cellState == cellFree || lapsBehind <= 0 ||
		lead(q.head.Load(), occupant) > 0
}

func (q *ffqRing[T]) CanDequeue() bool {
	head := q.head.Load()
	return q.look(head) == rankFilled || q.hasClaims(head)
}

func (q *ffqRing[T]) IsStalled(s core.Side) bool {
	if q.closing.Load() != 0 {
		return false
	}
	if s == core.Consumers {
		return q.look(q.head.Load()) == rankPending
	}
	tail := q.tail.Load()
	_, found := q.findFree(tail)
	return !found && !q.isFree(tail)
}

func (q *ffqRing[T]) Length() int64 { return q.span() - lead(q.skipped.Load(), q.passed.Load()) }
