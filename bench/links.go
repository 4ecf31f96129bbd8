package main

import (
	"context"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/pure"
)

// A subject is what a program is run with.
type subject string

const (
	withPure      subject = "pure.Seq"
	withRingq     subject = "ringq.Seq"
	withPureSPSC  subject = "pure.SPSC"
	withRingqSPSC subject = "ringq.SPSC"
	withBare      subject = "bare ring"
	withChannel   subject = "channel"
)

// A link is a queue or a channel. Both pay for the same indirect call.
type link[T any] interface {
	TryEnqueue(item T) error
	Enqueue(ctx context.Context, item T) error
	Dequeue(ctx context.Context) (T, error)
	Close()
}

func newLink[T any](s subject, capacity int) link[T] {
	switch s {
	case withPure:
		return must(pure.NewSeq[T](capacity))
	case withRingq:
		return must(ringq.NewSeq[T](capacity))
	case withPureSPSC:
		return must(pure.NewSPSC[T](capacity))
	case withRingqSPSC:
		return must(ringq.NewSPSC[T](capacity))
	case withBare:
		return newBareRing[T](capacity)
	}
	return make(channelLink[T], capacity)
}

func newLinks(s subject, n, capacity int) []link[uint64] {
	links := make([]link[uint64], n)
	for i := range links {
		links[i] = newLink[uint64](s, capacity)
	}
	return links
}

func closing(links []link[uint64]) func() {
	return func() {
		for _, l := range links {
			l.Close()
		}
	}
}

func sendAll(s *source, l link[uint64]) {
	for s.more() {
		_ = l.Enqueue(background, s.next())
	}
}

func receiveAll(l link[uint64]) (t tally) {
	for item, err := l.Dequeue(background); err == nil; item, err = l.Dequeue(background) {
		t.add(item)
	}
	return t
}

type channelLink[T any] chan T

func (c channelLink[T]) TryEnqueue(item T) error {
	select {
	case c <- item:
		return nil
	default:
		return pure.ErrFull
	}
}

func (c channelLink[T]) TryDequeue() (item T, err error) {
	select {
	case item = <-c:
		return item, nil
	default:
		return item, pure.ErrEmpty
	}
}

func (c channelLink[T]) Enqueue(_ context.Context, item T) error {
	c <- item
	return nil
}

func (c channelLink[T]) Dequeue(context.Context) (item T, err error) {
	item, isOpen := <-c
	if !isOpen {
		err = pure.ErrClosed
	}
	return item, err
}

func (c channelLink[T]) Close() { close(c) }
