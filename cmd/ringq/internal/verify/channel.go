package verify

import (
	"context"

	"github.com/ringq/ringq/pure"
)

// A Channel is a buffered channel as a Pipe, to measure the queues against. It ignores contexts,
// since a select would slow it down.
type Channel chan uint64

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
