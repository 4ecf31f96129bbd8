package block

import (
	"encoding/binary"
	"errors"

	"github.com/ringq/ringq/cmd/ringq/internal/memory"
)

// The errors of PeekMessages.
var (
	ErrDamaged = errors.New("the block is damaged")
	errOutrun  = errors.New("the consumer takes each message before it can be copied")
)

// PeekMessages passes copies of the oldest messages to show, until that returns false. It leaves out
// unfinished ones, and those that the consumer takes first. A copy is valid until show returns.
//
// A message's descriptor and bytes are reused only once the head has passed it. So whatever is read
// counts only if the head has not done so afterwards.
func (b *Block) PeekMessages(show func(message []byte) bool) error {
	const mostRestarts = 10000
	p := peeker{Block: b, sizes: sizesFor(b.Capacity)}
	isPlaced := p.goToHead()
	var first uint64 // where the first message that was shown ends, or 0
	for restarts := 0; restarts < mostRestarts; {
		word := b.descriptor(p.sizes, p.index+1)
		isEnd := lead(position(word), p.last) < 0 || state(word) == stateClosed
		var err error
		if !isPlaced {
			err = ErrDamaged
		} else if !isEnd {
			err = p.read(word)
		}
		if lead(position(b.live.Head.Load()), p.last) > 0 {
			isPlaced = p.goToHead()
			restarts++
			continue
		}
		if err != nil || isEnd {
			return err
		}
		p.index, p.last = p.index+1, position(word)
		if state(word) != stateFilled {
			continue
		}
		if first == 0 {
			first = p.last
		}
		if !p.reaches(first, p.last) || !show(p.message) { // it ends after a lap, even if producers go on
			return nil
		}
		restarts = 0
	}
	return errOutrun
}

// A peeker is a place among the descriptors.
type peeker struct {
	*Block
	sizes
	index, last uint64 // of the descriptor that it has passed, and that one's position
	message     []byte
}

// goToHead reports false if no descriptor ends there.
func (p *peeker) goToHead() bool {
	s := survey{Block: p.Block}
	p.index, _ = s.findHead(p.sizes)
	p.last = position(s.head)
	return position(p.descriptor(p.sizes, p.index)) == p.last
}

// read checks the next descriptor, and copies its message if it has one.
func (p *peeker) read(word uint64) (err error) {
	span := p.spanBetween(p.last, word)
	if span == 0 {
		return ErrDamaged
	}
	if state(word) != stateFilled {
		return nil
	}
	item, isPossible := p.messageAt(p.sizes, word, span)
	if !isPossible {
		return ErrDamaged
	}
	if p.message, err = memory.Grow(p.message[:0], int(roundUp(item.size, 8))); err != nil {
		return err
	}
	for at := uint64(0); at < item.size; at += 8 { // atomic loads, so that the look at the head comes after them
		p.message = binary.NativeEndian.AppendUint64(p.message, p.load(item.offset+at))
	}
	p.message = p.message[:item.size]
	return nil
}
