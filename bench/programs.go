package main

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/ringq/ringq/pure"
)

// A program is one ordinary use of a queue.
type program func(subject) runner

func (s shape) program(capacity int, newLoops func(subject, int) loops) program {
	return func(with subject) runner {
		return s.lossless(func(capacity int) loops { return newLoops(with, capacity) }, capacity)
	}
}

func stream(s shape, capacity int) program {
	return s.program(capacity, func(with subject, capacity int) loops {
		l := newLink[uint64](with, capacity)
		return loops{func(s *source) { sendAll(s, l) }, func() tally { return receiveAll(l) }, l.Close}
	})
}

// A record is an item with a pointer.
type record struct {
	text   string
	number uint64
}

// records has producers that work for a time on each, and consumers that work for a sixteenth of it.
func records(s shape, capacity int, work time.Duration) program {
	return s.program(capacity, func(with subject, capacity int) loops {
		l, steps := newLink[record](with, capacity), stepsIn(work)
		return loops{func(s *source) {
			for s.more() {
				_ = l.Enqueue(background, record{"a line", after(s.next(), steps)})
			}
		}, func() (t tally) {
			for r, err := l.Dequeue(background); err == nil; r, err = l.Dequeue(background) {
				t.add(after(r.number, steps/16))
			}
			return t
		}, l.Close}
	})
}

func kibibytes(capacity int) program {
	type page [128]uint64
	return oneToOne.program(capacity, func(with subject, capacity int) loops {
		l := newLink[page](with, capacity)
		return loops{func(s *source) {
			for p := new(page); s.more(); {
				p[len(p)-1] = s.next()
				_ = l.Enqueue(background, *p)
			}
		}, func() (t tally) {
			for {
				p, err := l.Dequeue(background)
				if err != nil {
					return t
				}
				t.add(p[len(p)-1])
			}
		}, l.Close}
	})
}

const stages = 4

// pipeline has stages between its source and its sink, which each work for a time on an item.
func pipeline(capacity int, work time.Duration) program {
	return oneToOne.program(capacity, func(with subject, capacity int) loops {
		links, steps := newLinks(with, stages+1, capacity), stepsIn(work)
		for i := range stages {
			go func(in, out link[uint64]) {
				defer out.Close()
				for item, err := in.Dequeue(background); err == nil; item, err = in.Dequeue(background) {
					_ = out.Enqueue(background, after(item, steps))
				}
			}(links[i], links[i+1])
		}
		return loops{func(s *source) { sendAll(s, links[0]) }, func() tally { return receiveAll(links[stages]) }, links[0].Close}
	})
}

// selecting has two producers with a queue each, and one consumer.
func selecting(capacity int) program {
	return shape{2, 1}.program(capacity, func(with subject, capacity int) loops {
		links := newLinks(with, 2, capacity)
		return loops{func(s *source) { sendAll(s, links[producerOf(s.first)]) }, func() tally {
			var t tally
			if with == withChannel {
				t = selectChannels(links[0].(channelLink[uint64]), links[1].(channelLink[uint64]))
			} else {
				t = selectQueues(links[0].(selectable), links[1].(selectable))
			}
			t.merge(receiveAll(links[0]))
			t.merge(receiveAll(links[1]))
			return t
		}, closing(links)}
	})
}

// selectChannels and selectQueues end once either source is closed and drained.
func selectChannels(a, b <-chan uint64) (t tally) {
	for {
		var item uint64
		var isOpen bool
		select {
		case item, isOpen = <-a:
		case item, isOpen = <-b:
		}
		if !isOpen {
			return t
		}
		t.add(item)
	}
}

type selectable interface {
	Readable() <-chan struct{}
	TryDequeue() (uint64, error)
}

func selectQueues(a, b selectable) (t tally) {
	for {
		ready := a
		select {
		case <-a.Readable():
		case <-b.Readable():
			ready = b
		}
		if item, err := ready.TryDequeue(); err == nil {
			t.add(item)
		} else if errors.Is(err, pure.ErrClosed) {
			return t
		}
	}
}

// mailboxes has one producer, which scatters items over many queues with a consumer each.
func mailboxes(n, capacity int) program {
	const scatter = 7919 // a prime
	return shape{1, n}.program(capacity, func(with subject, capacity int) loops {
		boxes := newLinks(with, n, capacity)
		var owned atomic.Int64
		return loops{func(s *source) {
			for s.more() {
				item := s.next()
				_ = boxes[item*scatter%uint64(n)].Enqueue(background, item)
			}
		}, func() tally { return receiveAll(boxes[owned.Add(1)-1]) }, closing(boxes)}
	})
}

// requests has clients that ask through one queue, and wait for each answer on a queue of their own.
func requests(clients, servers int) program {
	return shape{clients, servers}.program(256, func(with subject, capacity int) loops {
		asks, answers := newLink[uint64](with, capacity), newLinks(with, clients, 1)
		return loops{func(s *source) {
			for mine := answers[producerOf(s.first)]; s.more(); {
				item := s.next()
				_ = asks.Enqueue(background, item)
				if answer, _ := mine.Dequeue(background); answer != item {
					panic("a client got another's answer")
				}
			}
		}, func() (t tally) {
			for item, err := asks.Dequeue(background); err == nil; item, err = asks.Dequeue(background) {
				t.add(item)
				_ = answers[producerOf(item)].Enqueue(background, item)
			}
			return t
		}, asks.Close}
	})
}
