package main

import (
	"bufio"
	"errors"
	"fmt"
	"math"

	"github.com/ringq/ringq/cmd/ringq/internal/block"
	"github.com/ringq/ringq/cmd/ringq/internal/framing"
	"github.com/ringq/ringq/cmd/ringq/internal/queuefile"
)

const peekUsage = `Usage: ringq peek FILE [flags]

Writes the oldest messages of a messages queue to standard output, and takes none. It never waits,
only reads the file, and works while the queue has a consumer.

On a terminal each message is one line, with escapes such as \n and \x1b for what does not print.

  --count N     show at most N messages (default 10)
` + framingUsage

func (a *app) peek(args []string) error {
	left := uint64(10)
	f := newFlags("peek")
	f.number("count", &left, 1, math.MaxUint64)
	style := f.framing()
	return f.onFile(args, func(path string) error {
		if a.stdoutWasClosed {
			return errors.New("standard output is closed")
		}
		out := bufio.NewWriter(a.stdout)
		write := framing.NewWriter(out, *style).Write
		if a.stdoutIsTerminal {
			write = func(message []byte) error { return writeEscaped(out, message) }
		}
		err := queuefile.Peek(path, func(message []byte) bool {
			left--
			return write(message) == nil && left > 0
		})
		if err := out.Flush(); err != nil {
			return cannotWrite(err)
		}
		if errors.Is(err, block.ErrDamaged) {
			return fmt.Errorf(`%w; see "ringq inspect"`, err)
		}
		return f.explainKind(err)
	})
}
