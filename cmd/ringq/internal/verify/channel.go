package verify

import (
	"context"
	"fmt"

	"github.com/ringq/ringq/cmd/ringq/internal/memory"
	"github.com/ringq/ringq/pure"
)

// A Channel is a buffered channel as a Pipe, to measure the queues against. It ignores contexts,
// since a select would slow it down.
type Channel chan uint64

// NewChannel returns an empty Channel, if there is memory for it.
func NewChannel(capacity int) (Channel, error) {
	if err := memory.Check(uint64(capacity) * itemSize); err != nil {
		return nil, fmt.Errorf("cannot make a channel of capacity %d: %w", capacity, err)
	}
	return make(Channel, capacity), nil
}

// Enqueue sends an item.
func (c Channel) Enqueue(_ context.Context, item uint64) error {
	c <- item
	return nil
}

// Dequeue receives an item.
func (c Channel) Dequeue(context.Context) (uint64, error) {
	if item, ok := <-c; ok {
		return item, nil
	}
	return 0, pure.ErrClosed
}

// Close closes the channel.
func (c Channel) Close() { close(c) }
