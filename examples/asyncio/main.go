// Command asyncio sends events to service.py, a Python service that waits for them and for a socket in one
// event loop. It then closes the queue, which ends the service.
//
//	make lib
//	python3 examples/asyncio/service.py build/lib/libringq.so.1.2.0 build/events build/counts.sock &
//	go run ./examples/asyncio build/events 100000
//	rm build/events build/counts.sock
package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"time"

	"github.com/ringq/ringq/pure"
)

// patience is how long the service may take to start, or leave the queue full before the sender asks after it.
const patience = 2 * time.Second

func main() {
	count, err := strconv.ParseUint(os.Args[len(os.Args)-1], 10, 64)
	if len(os.Args) != 3 || err != nil {
		fmt.Fprintln(os.Stderr, "usage: asyncio FILE COUNT")
		os.Exit(2)
	}
	if err := run(os.Args[1], count); err != nil {
		fmt.Fprintln(os.Stderr, "asyncio:", err)
		os.Exit(1)
	}
}

func run(path string, count uint64) error {
	q, err := pure.OpenMessages(path)
	for end := time.Now().Add(patience); errors.Is(err, fs.ErrNotExist) && time.Now().Before(end); {
		time.Sleep(10 * time.Millisecond)
		q, err = pure.OpenMessages(path)
	}
	if err != nil {
		return err
	}
	for n := uint64(0); n < count && err == nil; n++ {
		err = send(q, fmt.Appendf(nil, "%s user=%d", []string{"view", "view", "click", "buy"}[n%4], n), patience)
	}
	if err == nil {
		q.Close()
	}
	return errors.Join(err, q.Release())
}

var errNoService = errors.New("the queue is full, and the service has gone")

// send waits for room for as long as there is a consumer.
func send(q *pure.Messages, event []byte, patience time.Duration) error {
	err := q.TryEnqueue(event)
	for errors.Is(err, pure.ErrFull) || errors.Is(err, context.DeadlineExceeded) {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		err = q.Enqueue(ctx, event)
		cancel()
		if errors.Is(err, context.DeadlineExceeded) {
			if _, hasConsumer, err := q.Peers(); !hasConsumer {
				return errors.Join(errNoService, err)
			}
		}
	}
	return err
}
