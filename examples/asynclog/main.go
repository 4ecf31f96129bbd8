// Command asynclog shows a log writer that neither blocks nor loses a record silently.
//
//	go run ./examples/asynclog
//
// Four goroutines log through log/slog. Records that find the queue full are counted in the log,
// and again on standard error.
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
	logger := slog.New(slog.NewTextHandler(writer, nil))
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			for request := range requests {
				logger.Info("served", "worker", worker, "request", request)
			}
		})
	}
	group.Wait()
	return writer.Close()
}
