package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"syscall"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/framing"
	"github.com/ringq/ringq/cmd/ringq/internal/queuefile"
)

const recvUsage = `Usage: ringq recv FILE [flags]

Writes each message of a messages queue to standard output, with a newline, until the queue is
closed and empty, or the output's reader has gone. A queue takes one receiver at a time.

A message leaves the queue only once it has been written. So if recv is killed, or a write fails,
nothing is lost, and the next recv may repeat one message.

  --count N     end after N messages, and leave the rest
  --drain       end once the queue is empty, and do not wait for more
` + framingUsage

var errNoOutput = errors.New("standard output is closed, so the messages stay in the queue; to discard them, use >/dev/null")

func (a *app) recv(args []string) error {
	most := uint64(math.MaxUint64)
	f := newFlags("recv")
	f.number("count", &most, 1, math.MaxUint64)
	drains := f.set.Bool("drain", false, "")
	style := f.framing()
	return f.onMessages(args, func(m *ringq.Messages, path string) error {
		if a.stdoutWasClosed {
			return errNoOutput
		}
		reportBrokenPipes()
		out := framing.NewWriter(a.stdout, *style)
		if *drains {
			return receive(m, out, most, func() ([]byte, error) { return a.peekUnlessEmpty(m, path) })
		}
		ctx, cancel := a.untilHangUp()
		defer cancel()
		return receive(m, out, most, func() ([]byte, error) { return m.Peek(ctx) })
	})
}

// receive dequeues each message from peek once it is written.
func receive(m *ringq.Messages, out *framing.Writer, most uint64, peek func() ([]byte, error)) error {
	for range most {
		message, err := peek()
		switch {
		case errors.Is(err, ringq.ErrClosed), errors.Is(err, ringq.ErrEmpty):
			return nil
		case errors.Is(err, context.Canceled):
			return cannotWrite(syscall.EPIPE)
		case err != nil:
			return fmt.Errorf(`%w; see "ringq inspect"`, queuefile.Cause(err))
		}
		if err := out.Write(message); err != nil {
			return fmt.Errorf("%w; the message stays in the queue", cannotWrite(err))
		}
		if err := m.Pop(); err != nil {
			return err
		}
	}
	return nil
}

// untilHangUp gives a context that is cancelled when standard output's reader goes. On a quiet queue no
// write would tell.
func (a *app) untilHangUp() (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(context.Background())
	if a.awaitHangUp != nil {
		go func() {
			a.awaitHangUp()
			cancel()
		}()
	}
	return ctx, cancel
}
