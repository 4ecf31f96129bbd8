package block

import (
	"slices"

	"github.com/ringq/ringq/internal/qfile"
)

// The descriptors of Messages, under the names of messages.c.

const (
	stateClaimed = iota
	stateFilled
	stateDropped
	stateClosed
)

const (
	stateBits  = 2
	tagBits    = 12
	grain      = 1 << tagBits
	mostDetail = grain>>stateBits - 1

	badDescriptor = "a message's descriptor is impossible"
)

func position(word uint64) uint64 { return word &^ (grain - 1) }
func detail(word uint64) uint64   { return word >> stateBits & mostDetail }
func state(word uint64) uint64    { return word & (1<<stateBits - 1) }

type sizes struct{ grainBits, descriptors, end, oneLap, bytesOffset, maxSize uint64 }

func sizesFor(capacity uint64) sizes {
	const leastGrainBits, mostGrains, spareDescriptors = 4, 1 << 24, 2
	m := sizes{grainBits: leastGrainBits, oneLap: grain}
	for capacity>>m.grainBits > mostGrains {
		m.grainBits++
	}
	grains := max(capacity>>m.grainBits, 1)
	m.descriptors, m.end = grains+spareDescriptors, grains*grain
	for m.oneLap <= m.end {
		m.oneLap *= 2
	}
	m.bytesOffset = roundUp(qfile.HeaderSize+m.descriptors*8, qfile.Align)
	m.maxSize = min((grains+1)/2<<m.grainBits, capacity)
	return m
}

// MaxSize returns the length of the longest message, or 0 for a fixed kind.
func (s Shape) MaxSize() uint64 {
	if s.Kind != Messages {
		return 0
	}
	return sizesFor(s.Capacity).maxSize
}

func (m sizes) toBytes(span uint64) uint64    { return span >> (tagBits - m.grainBits) }
func (m sizes) offset(word uint64) uint64     { return position(word) & (m.oneLap - 1) }
func (m sizes) reaches(from, end uint64) bool { return position(end)-position(from) <= m.oneLap }

// spanBetween gives the span of the message that follows last and ends at next, or 0 if no claim
// could be so.
func (m sizes) spanBetween(last, next uint64) uint64 {
	from, span := m.offset(last), m.offset(next)
	if span > from {
		span -= from
	}
	end := position(last) + span
	if from+span > m.end {
		end += m.oneLap - from
	}
	if from > m.end || m.toBytes(span) > roundUp(m.maxSize, m.toBytes(grain)) || end != position(next) {
		return 0
	}
	return span
}

func (b *Block) descriptor(m sizes, index uint64) uint64 {
	return b.load(b.stateAt(index % m.descriptors))
}

// messages goes once round the descriptors, so that it also finds the messages beyond a damaged one.
// A dead peer leaves no fault: the consumer passes its claim.
func (s *survey) messages() {
	m := sizesFor(s.Capacity)
	orphans := s.live.Orphans.Load()
	s.Dropped = orphans + (s.live.Head.Load()-orphans)%grain
	first, head := s.findHead(m)
	if s.Unreadable {
		return
	}
	if lead(head, position(s.live.HeadSeen.Load())) < 0 || m.offset(head) > m.end {
		s.damage(badCounters, 0)
	}
	last, reached := head, head // the descriptor before, and the end of the last one that made sense
	hasFallen := false
	for i := uint64(1); i <= m.descriptors; i++ {
		word := s.descriptor(m, first+i)
		pos, closes := position(word), state(word) == stateClosed
		isLive := lead(pos, head) > 0 && (m.reaches(head, pos) || closes && m.reaches(head, pos-grain))
		span := m.spanBetween(last, pos)
		switch {
		case !isLive: // the old ones begin with the one fall, and rise to the head
			if lead(pos, head) > 0 || hasFallen == (lead(pos, last) < 0) {
				s.damage(badDescriptor, i)
			}
			hasFallen = true
		case closes:
			if hasFallen || s.Closed || pos != last+grain {
				s.damage(badDescriptor, i)
			}
			s.Closed = true
		default:
			// After a descriptor that made no sense, last is its position and must lie further on.
			follows := span != 0 && lead(last, reached) >= 0 && (last != reached || !hasFallen)
			if next := position(s.descriptor(m, first+i+1)); lead(next, last) > 0 && lead(next, pos) < 0 {
				follows = false // it covers the next message too
			}
			if !follows || !s.take(m, word, span) || hasFallen || s.Closed {
				s.damage(badDescriptor, i)
			}
			if s.Closed, hasFallen = false, false; follows {
				reached = pos
			}
		}
		last = pos
	}
	s.Fill = min(s.Fill, s.Capacity)
}

// findHead gives the index of the descriptor that ends at the head, and the head's position.
func (s *survey) findHead(m sizes) (index, head uint64) {
	hint := s.live.HeadIndex.Load()
	s.head = s.live.Head.Load()
	head = position(s.head)
	for i := range m.descriptors {
		if index = hint%m.descriptors + i; position(s.descriptor(m, index)) == head {
			if hint >= m.descriptors || i > 1 { // the hint may lag by one
				s.damage(badCounters, 0)
			}
			return index, head
		}
	}
	s.damage("no descriptor ends at the head", 0)
	if s.Unreadable = hint >= m.descriptors; s.Unreadable {
		return 0, 0
	}
	// One of the two is damaged. The descriptor before tells which.
	before, hinted := s.descriptor(m, hint+m.descriptors-1), s.descriptor(m, hint)
	if m.spanBetween(before, hinted) != 0 || !m.reaches(before, head) {
		head = position(hinted)
	}
	return hint, head
}

// take counts the claim that a descriptor stands for. It reports false if its length is impossible.
func (s *survey) take(m sizes, word, span uint64) bool {
	s.Fill += m.toBytes(span)
	if state(word) == stateFilled {
		item, isPossible := s.messageAt(m, word, span)
		if isPossible {
			s.publish(item)
		}
		return isPossible
	}
	if state(word) == stateClaimed || detail(word) != 0 { // else its producer aborted it
		s.Unfinished++
	}
	peer := int64(detail(word))
	if state(word) == stateClaimed && !slices.ContainsFunc(s.Reservations, func(r Reservation) bool { return r.Peer == peer }) {
		s.Reservations = append(s.Reservations, Reservation{peer, s.Len, position(word)})
	}
	return true
}

// messageAt gives the message of a filled descriptor. It reports false if its length is impossible.
func (b *Block) messageAt(m sizes, word, span uint64) (Item, bool) {
	start, room := m.bytesOffset+m.toBytes(m.offset(word)-span), m.toBytes(span)
	if detail(word) > room {
		return Item{}, false
	}
	size := room - detail(word)
	if detail(word) == mostDetail {
		size = b.load32(start + room - 4)
	}
	return Item{start, size, position(word)}, size <= room-detail(word) && size <= m.maxSize
}
