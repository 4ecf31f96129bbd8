// Package verify holds the checks behind the ringq command: it runs queues in lockstep with a
// plain slice, shrinks a sequence on which they differ, and sends checksummed traffic through
// them from many threads.
package verify

import (
	"fmt"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/block"
	"github.com/ringq/ringq/cmd/ringq/internal/memory"
	"github.com/ringq/ringq/cmd/ringq/internal/script"
	"github.com/ringq/ringq/internal/kinds"
	"github.com/ringq/ringq/internal/kinds/bykind"
	"github.com/ringq/ringq/pure"
)

// Queue is a queue of the items that scripts hold.
type Queue = pure.Queue[uint64]

const itemSize = 8

// A Backend is one implementation of the seven queues.
type Backend struct {
	Name string
	New  func(kind script.Kind, capacity int) (Queue, error)
}

// The names of the two backends.
const (
	C  = "C"
	Go = "Go"
)

// Backends returns C and Go, or Go alone in a build where package ringq falls back to pure.
func Backends() []Backend {
	if ringq.Backend == "c" {
		return []Backend{{C, newC}, {Go, newPure}}
	}
	return []Backend{{Go, newPure}}
}

var newC, newPure = constructor(bykind.Numbers.C), constructor(bykind.Numbers.Pure)

func constructor(construct bykind.Maker[uint64]) func(script.Kind, int) (Queue, error) {
	return func(kind script.Kind, capacity int) (Queue, error) {
		var q Queue
		err := memory.Check(bytesFor(kind, capacity))
		if err == nil {
			q, err = construct(kind.Rules(), capacity)
		}
		if err != nil {
			return nil, fmt.Errorf("cannot make a %s queue of capacity %d: %w", kind, capacity, err)
		}
		return q, nil
	}
}

// bytesFor is about the most that either backend's queue takes.
func bytesFor(kind script.Kind, capacity int) uint64 {
	size := block.Shape{Kind: block.Kind(kind.Rules().ID), Capacity: uint64(max(capacity, 1)), ItemSize: itemSize}.Size()
	if kind.Rules() == kinds.LFQ {
		size += size / 2 // Go's slot has three words, and C's two
	}
	return size
}

// dropped returns 0 for the kinds that never drop.
func dropped(queue any) uint64 {
	if q, ok := queue.(interface{ Dropped() uint64 }); ok {
		return q.Dropped()
	}
	return 0
}
