package block

import (
	"slices"

	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/qfile"
)

// Contents is what one pass over a block found. It is exact if no call ran meanwhile.
type Contents struct {
	Len        uint64 // published items, with those that are Claimed
	Fill       uint64 // how much of the capacity is in use
	Claimed    uint64 // items that a consumer has claimed, and whose dequeue has not returned
	Unfinished uint64 // places that are taken, and show no published item
	Dropped    uint64
	Closed     bool
	Faults     []Fault // one of each sort
	Unreadable bool    // whether damage hides which slots hold items

	Reservations []Reservation // of Messages: each peer's oldest open one, oldest first
	Held         *Item         // Overwrite's item between a dequeue's prepare and commit, which is not in Len
}

// Item is the place of a published item.
type Item struct{ offset, size, order uint64 }

// Reservation is room in Messages that a producer, alive or dead, has claimed and not filled.
type Reservation struct {
	Peer  int64  // the producer's number, which is also the byte that it locks
	Ahead uint64 // how many messages come before it
	end   uint64
}

// Is reports whether two passes have found the same reservation.
func (r Reservation) Is(other Reservation) bool { return r.Peer == other.Peer && r.end == other.end }

// Fault is damage, or a call that has not ended. Traffic makes both appear for a moment, but two
// passes give equal faults only if nothing has mended the first.
type Fault struct {
	What     string
	IsDamage bool
	at       uint64
	counters [2]uint64
}

const (
	unfinishedEnqueue = "a producer took a slot and has not filled it"
	unfinishedDequeue = "a consumer took an item and has not freed its slot"
	badCounters       = "the counters are impossible"
	badSlot           = "a slot's state does not fit the counters"
)

// A survey is one pass.
type survey struct {
	*Block
	Contents
	tail, head uint64     // as the pass began, without the closed bit
	visit      func(Item) // nil, or called for each published item
}

// Survey counts the items, and looks for faults.
func (b *Block) Survey() Contents { return b.survey(nil) }

func (b *Block) survey(visit func(Item)) Contents {
	s := &survey{Block: b, visit: visit, head: b.live.Head.Load()}
	tail := b.live.Tail.Load()
	isClosed := tail&qfile.ClosedBit != 0
	if isClosed && b.live.Closing.Load() == 0 {
		isClosed = false // which a close can put right, while nothing opens a queue again
		s.damage("the tail is closed, but no close has begun", 0)
	}
	if b.Kind == Messages { // whose tail is only a hint
		s.messages()
		return s.Contents
	}
	s.tail, s.Closed, s.Dropped = tail&^qfile.ClosedBit, isClosed, b.live.Dropped.Load()
	switch b.Kind.Rules() {
	case kinds.Seq:
		s.seq()
	case kinds.LFQ:
		s.lfq()
	case kinds.MPSC:
		s.mpsc()
	case kinds.FFQ, kinds.FFQM:
		s.ffq()
	case kinds.Overwrite:
		s.overwrite()
	case kinds.SPSC:
		s.spsc()
	}
	s.Fill = min(s.Len, b.Capacity)
	return s.Contents
}

func (s *survey) publish(item Item) {
	if s.Len++; s.visit != nil {
		s.visit(item)
	}
}

// note keeps the oldest fault of each sort, as a dead peer's soon is that.
func (s *survey) note(fault Fault) {
	i := slices.IndexFunc(s.Faults, func(f Fault) bool { return f.What == fault.What })
	if i < 0 {
		s.Faults = append(s.Faults, fault)
	} else if lead(fault.at, s.Faults[i].at) < 0 {
		s.Faults[i] = fault
	}
}

func (s *survey) unfinished(what string, pos uint64) { s.note(Fault{What: what, at: pos}) }

// damage records the counters too, as it is only damage if they stood still.
func (s *survey) damage(what string, at uint64) {
	s.note(Fault{what, true, at, [2]uint64{s.tail, s.head}})
}
