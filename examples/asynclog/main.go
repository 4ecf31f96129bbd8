// Command asynclog shows a log writer that keeps up with any burst, and loses no record silently.
//
//	go run ./examples/asynclog
//
// Four goroutines log through log/slog. If the queue is full, the oldest record makes room. Those are
// counted in the log, and again on standard error. An error's record is flushed at once.
package main

import (
	"io"
	"log"
	"log/slog"
	"os"
	"sync"
)

const (
	workers  = 4
	requests = 1000 // for each worker
	capacity = 8192
)

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) error {
	writer, err := NewWriter(out, capacity)
	if err != nil {
		return err
	}
	logger := slog.New(NewHandler(writer))
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			for request := range requests {
				logger.Info("served", "worker", worker, "request", request)
			}
		})
	}
	group.Wait()
	logger.Error("out of requests") // it is written by now, and so is all before it
	return writer.Close()
}
