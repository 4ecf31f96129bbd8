package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/framing"
	"github.com/ringq/ringq/cmd/ringq/internal/queuefile"
)

const sendUsage = `Usage: ringq send FILE [flags]

Sends each line of standard input to a messages queue, as soon as it is read, and waits while the
queue is full. A message is the line without its newline; all other bytes stay as they are.

It stops at a line that is too long, or if the queue is closed, and says how many it has sent.
It does not close the queue, so any number of senders can share one.

  --timeout T   stop if one message has waited this long for room, such as 500ms, 2m or 5 (seconds);
                0 never waits (default no limit)
` + framingUsage

const noTimeout time.Duration = -1

func (a *app) send(args []string) error {
	timeout := noTimeout
	f := newFlags("send")
	define(f, "timeout", &timeout, parseTimeout)
	style := f.framing()
	return f.onMessages(args, func(m *ringq.Messages, _ string) error {
		in := framing.NewReader(a.stdin, *style, m.MaxSize())
		for sent := uint64(0); ; sent++ {
			message, err := in.Next()
			if errors.Is(err, io.EOF) {
				return nil
			}
			if err == nil {
				err = enqueue(m, message, timeout)
			}
			if err != nil {
				return sendFailure(err, style.Noun(), sent)
			}
		}
	})
}

func enqueue(m *ringq.Messages, message []byte, timeout time.Duration) error {
	if timeout == noTimeout {
		return m.Enqueue(context.Background(), message)
	}
	if err := m.Enqueue(noWait, message); !errors.Is(err, context.Canceled) { // most need no timer
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	err := m.Enqueue(ctx, message)
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("timed out after %v, as the queue is full", timeout)
	}
	return err
}

func sendFailure(err error, noun string, sent uint64) error {
	if failed := (framing.ReadError{}); errors.As(err, &failed) {
		err = fmt.Errorf("cannot read standard input: %w", queuefile.Cause(failed.Err))
	}
	return fmt.Errorf("%s %d: %w; sent %s", noun, sent+1, queuefile.Cause(err), count(sent, noun))
}

// parseTimeout takes a number with no unit as seconds, as sleep and timeout do.
func parseTimeout(what, word string) (time.Duration, error) {
	withUnit := word
	if strings.Trim(word, "0123456789.") == "" {
		withUnit += "s"
	}
	timeout, err := time.ParseDuration(withUnit)
	if err != nil || timeout < 0 {
		return 0, fmt.Errorf("%s must be a time of 0 or more, such as 500ms, 5s or 2m, not %.40q", what, word)
	}
	return timeout, nil
}
