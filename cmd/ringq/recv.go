package main

import (
	"context"
	"fmt"
	"io"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/queuefile"
)

const recvUsage = `Usage: ringq recv FILE

Writes each message of a messages queue to standard output, with a newline, until the queue is
closed and empty. A queue takes one receiver at a time.

A message leaves the queue only once it has been written. So if recv is killed, or a write fails,
nothing is lost, and the next recv may repeat one message.
`

func (a *app) recv(args []string) error {
	return newFlags("recv").onMessages(args, func(m *ringq.Messages) error {
		reportBrokenPipes()
		return receive(m, a.stdout)
	})
}

// receive leaves its loop by a panic after a failed write, as any other way out dequeues the message.
func receive(m *ringq.Messages, out io.Writer) (err error) {
	var writeErr error
	defer func() {
		if writeErr != nil {
			_ = recover()
			err = fmt.Errorf("cannot write to standard output: %w; the message stays in the queue", queuefile.Cause(writeErr))
		}
	}()
	var line []byte
	for message := range m.All(context.Background()) {
		line = append(append(line[:0], message...), '\n') // one write, so no kill parts the two
		if _, writeErr = out.Write(line); writeErr != nil {
			panic(writeErr)
		}
	}
	if err := m.Err(); err != nil {
		return fmt.Errorf(`%w; see "ringq inspect"`, queuefile.Cause(err))
	}
	return nil
}
