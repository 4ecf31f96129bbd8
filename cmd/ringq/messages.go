package main

// What send, recv and peek share.

import (
	"context"
	"errors"
	"fmt"

	"github.com/ringq/ringq"
	"github.com/ringq/ringq/cmd/ringq/internal/framing"
	"github.com/ringq/ringq/cmd/ringq/internal/queuefile"
	"github.com/ringq/ringq/internal/qfile"
)

const framingUsage = `  --framing F   lines: a newline ends each message (default)
                nul: a zero byte ends each message
                length: each message follows its length, in 4 bytes, big-endian; for any bytes
`

// framing defines --framing.
func (f *flags) framing() *framing.Style {
	style := framing.Lines
	choice(f, "framing", &style, framing.Styles...)
	return &style
}

// onMessages is onFile for a command that is a peer of a queue of messages.
func (f *flags) onMessages(args []string, run func(m *ringq.Messages, path string) error) error {
	return f.onFile(args, func(path string) error {
		m, err := ringq.OpenMessages(path)
		if err != nil {
			return f.explainKind(err)
		}
		return errors.Join(run(m, path), m.Release())
	})
}

// explainKind rewords the error for a queue of a fixed kind, and returns any other as it is.
func (f *flags) explainKind(err error) error {
	if errors.Is(err, qfile.ErrNotMessages) {
		return fmt.Errorf(`%s needs a messages queue, and this one holds items of a fixed size; see "ringq help create"`, f.set.Name())
	}
	return err
}

func cannotWrite(err error) error {
	return fmt.Errorf("cannot write to standard output: %w", queuefile.Cause(err))
}

// noWait makes a waiting call fail with context.Canceled where it would wait.
var noWait = func() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}()
