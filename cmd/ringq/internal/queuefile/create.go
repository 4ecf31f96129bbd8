package queuefile

import (
	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/block"
)

// A newQueue is one that this process has just made, by the library's own calls.
type newQueue interface {
	TryEnqueue(item []byte) error
	Close()
	Release() error
}

// A holder is a newQueue that can leave its oldest item between a dequeue's prepare and commit.
type holder interface{ hold() error }

// Create makes an empty queue in a new file.
func Create(path string, shape block.Shape) error {
	q, err := create(path, shape)
	if err != nil {
		return err
	}
	return q.Release()
}

func create(path string, shape block.Shape) (newQueue, error) {
	if shape.Kind == block.Messages {
		return ringq.CreateMessages(path, int(shape.Capacity))
	}
	return createFixed(path, shape)
}
