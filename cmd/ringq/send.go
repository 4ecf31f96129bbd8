package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/queuefile"
	"github.com/ringq/ringq/internal/qfile"
)

const sendUsage = `Usage: ringq send FILE

Sends each line of standard input to a messages queue, as soon as it is read, and waits while the
queue is full. A message is the line without its newline; all other bytes stay as they are.

It stops at a line that is too long, or if the queue is closed, and says how many it has sent.
It does not close the queue, so any number of senders can share one.
`

func (a *app) send(args []string) error {
	return newFlags("send").onMessages(args, func(m *ringq.Messages) error {
		lines := lineReader{in: bufio.NewReaderSize(a.stdin, 1<<16), maxSize: m.MaxSize()}
		for sent := uint64(0); ; sent++ {
			line, err := lines.next()
			if errors.Is(err, io.EOF) {
				return nil
			}
			if err == nil {
				err = m.Enqueue(context.Background(), line)
			}
			if err != nil {
				return fmt.Errorf("line %d: %w; sent %s", sent+1, queuefile.Cause(err), count(sent, "line"))
			}
		}
	})
}

// onMessages is onFile for a command that needs a queue of messages.
func (f *flags) onMessages(args []string, run func(m *ringq.Messages) error) error {
	return f.onFile(args, func(path string) error {
		m, err := ringq.OpenMessages(path)
		if errors.Is(err, qfile.ErrNotMessages) {
			return fmt.Errorf(`%s needs a messages queue, and this one holds items of a fixed size; see "ringq help create"`, f.set.Name())
		}
		if err != nil {
			return err
		}
		return errors.Join(run(m), m.Release())
	})
}

// A lineReader holds no more of a line than can be sent.
type lineReader struct {
	in      *bufio.Reader
	maxSize int
	line    []byte
	ended   bool // a terminal would give more after its end
}

// mostMeasured is how much further a line that is too long is read, only to tell its length.
const mostMeasured = 64 << 20

// next returns a line, which is valid until the next call, or io.EOF.
func (r *lineReader) next() ([]byte, error) {
	r.line = r.line[:0]
	for size := 0; !r.ended; {
		part, err := r.in.ReadSlice('\n')
		part = bytes.TrimSuffix(part, []byte("\n"))
		if size += len(part); size <= r.maxSize {
			r.line = append(r.line, part...)
		}
		r.ended = errors.Is(err, io.EOF)
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
			if size-r.maxSize > mostMeasured {
				return nil, r.tooLong("at least ", size)
			}
		case err != nil && !r.ended:
			return nil, fmt.Errorf("cannot read standard input: %w", queuefile.Cause(err))
		case size > r.maxSize:
			return nil, r.tooLong("", size)
		case size > 0 || !r.ended:
			return r.line, nil
		}
	}
	return nil, io.EOF
}

func (r *lineReader) tooLong(bound string, size int) error {
	return fmt.Errorf("it has %s%d bytes, and the queue takes at most %d", bound, size, r.maxSize)
}
