package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/ringq/ringq/pure"
)

const (
	batchSize = 512
	batchWait = time.Second
)

// Writer passes records on to a slow output, in batches. Write never waits for that. If the queue is
// full the oldest record is dropped, and both the log itself and Close say so.
type Writer struct {
	records  *pure.Seq[string]
	batcher  *pure.Batcher[string]
	dropped  atomic.Int64
	failure  atomic.Pointer[error] // of the latest write to fail
	finished chan struct{}
}

// NewWriter starts a Writer that holds up to capacity records.
func NewWriter(out io.Writer, capacity int) (*Writer, error) {
	records, err := pure.NewSeq[string](capacity)
	if err != nil {
		return nil, err
	}
	w := &Writer{records: records, batcher: pure.NewBatcher(records, batchSize, batchWait), finished: make(chan struct{})}
	go w.drain(out)
	return w, nil
}

// Write takes one record. Any goroutine may call it.
func (w *Writer) Write(record []byte) (int, error) {
	_, hasEvicted, err := w.records.ForceEnqueue(string(record))
	if err != nil {
		return 0, err
	}
	if hasEvicted {
		w.dropped.Add(1)
	}
	return len(record), nil
}

// Flush waits until each record so far has been written, or dropped. It fails if any write has.
func (w *Writer) Flush(ctx context.Context) error {
	if err := w.batcher.Flush(ctx); err != nil {
		return err
	}
	return w.writeError()
}

// Close writes what is left, and reports every record that was lost.
func (w *Writer) Close() error {
	w.records.Close()
	<-w.finished
	err := w.writeError()
	if dropped := w.dropped.Load(); dropped > 0 {
		err = errors.Join(err, fmt.Errorf("%d records were dropped: %w", dropped, pure.ErrFull))
	}
	return err
}

func (w *Writer) writeError() error {
	if failure := w.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

// drain makes one write for each batch. It goes on after a failure, as the output may recover.
func (w *Writer) drain(out io.Writer) {
	defer close(w.finished)
	var (
		text      []byte
		reported  int64
		unwritten int
	)
	write := func(batch []string) {
		text = text[:0]
		dropped := w.dropped.Load()
		if dropped > reported {
			text = fmt.Appendf(text, "asynclog: %d records dropped\n", dropped-reported)
		}
		for _, record := range batch {
			text = append(text, record...)
		}
		if _, err := out.Write(text); err != nil {
			unwritten += len(batch)
			err = fmt.Errorf("up to %d records were not written: %w", unwritten, err)
			w.failure.Store(&err)
			return
		}
		reported = dropped
	}
	for batch := range w.batcher.All(context.Background()) {
		write(batch)
	}
	if w.dropped.Load() > reported {
		write(nil)
	}
}
