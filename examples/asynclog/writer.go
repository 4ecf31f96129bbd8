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
	batchWait = 10 * time.Millisecond
)

// Writer passes records on to a slow output, in batches. Write never blocks. If the queue is
// full the record is dropped, and the caller, the log itself and Close all say so.
type Writer struct {
	records  *pure.MPSC[string]
	dropped  atomic.Int64
	finished chan error
}

// NewWriter starts a Writer that holds up to capacity records.
func NewWriter(out io.Writer, capacity int) (*Writer, error) {
	records, err := pure.NewMPSC[string](capacity)
	if err != nil {
		return nil, err
	}
	w := &Writer{records: records, finished: make(chan error, 1)}
	go func() { w.finished <- w.drain(out) }()
	return w, nil
}

// Write takes one record. Any goroutine may call it.
func (w *Writer) Write(record []byte) (int, error) {
	err := w.records.TryEnqueue(string(record))
	if err == nil {
		return len(record), nil
	}
	if errors.Is(err, pure.ErrFull) {
		w.dropped.Add(1)
	}
	return 0, err
}

// Close writes what is left, and reports every record that was lost. Call it once.
func (w *Writer) Close() error {
	w.records.Close()
	err := <-w.finished
	if dropped := w.dropped.Load(); dropped > 0 {
		err = errors.Join(err, fmt.Errorf("%d records were dropped: %w", dropped, pure.ErrFull))
	}
	return err
}

// drain makes one write for each batch. It goes on after a failure, as the output may recover.
func (w *Writer) drain(out io.Writer) error {
	var (
		text      []byte
		reported  int64
		unwritten int
		failure   error
	)
	write := func(batch []string) {
		text = text[:0]
		for _, record := range batch {
			text = append(text, record...)
		}
		dropped := w.dropped.Load()
		if dropped > reported {
			text = fmt.Appendf(text, "asynclog: %d records dropped\n", dropped-reported)
		}
		if _, err := out.Write(text); err != nil {
			unwritten, failure = unwritten+len(batch), err
			return
		}
		reported = dropped
	}
	for batch := range pure.Batches(context.Background(), w.records, batchSize, batchWait) {
		write(batch)
	}
	if w.dropped.Load() > reported {
		write(nil)
	}
	if failure != nil {
		return fmt.Errorf("up to %d records were not written: %w", unwritten, failure)
	}
	return nil
}
