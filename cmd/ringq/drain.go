package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/queuefile"
)

// peekUnlessEmpty returns the oldest message, or ringq.ErrEmpty. The queue also seems empty behind a
// producer's unfinished message, so it then gives that producer a moment, and fails if that is not enough.
func (a *app) peekUnlessEmpty(m *ringq.Messages, path string) ([]byte, error) {
	for {
		if message, err := m.Peek(noWait); !errors.Is(err, context.Canceled) {
			return message, err
		}
		if m.Len() == 0 {
			return nil, ringq.ErrEmpty
		}
		ctx, cancel := context.WithTimeout(context.Background(), a.watch)
		message, err := m.Peek(ctx)
		if cancel(); !errors.Is(err, context.DeadlineExceeded) {
			return message, err
		}
		if m.IsStale() { // so there is no file to inspect
			return nil, errors.New("it is held up by an unfinished message, and the file has been removed or replaced")
		}
		switch r, err := queuefile.Inspect(path, a.watch); {
		case err != nil:
			return nil, err
		case r.Len == 0:
			return nil, ringq.ErrEmpty
		case r.Verdict == queuefile.Wedged:
			return nil, errors.New(r.Reason)
		case r.HoldUp != nil && r.HoldUp.Behind == r.Len:
			return nil, fmt.Errorf("it is held up by %s", describeHoldUp(*r.HoldUp))
		}
	}
}
