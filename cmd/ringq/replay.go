package main

import (
	"bufio"
	"fmt"
	"io"
	"os"

	"github.com/ringq/ringq/cmd/ringq/internal/script"
	"github.com/ringq/ringq/cmd/ringq/internal/verify"
)

var replayUsage = `Usage: ringq replay FILE

Runs a script on the C queues, on the pure-Go queues and on a plain slice, and prints one result
a line. It exits 1 where they differ, and 2 at a bad line. A FILE of - is standard input.

  Line                    Result
  new KIND CAPACITY       ok; KIND is ` + script.List(script.Kinds...) + `
  enqueue ITEM            ok, full or closed; an ITEM is a number from 0 to 2^64-1
  dequeue                 the item, empty or closed
  enqueue_batch ITEM...   how many went in, full or closed
  dequeue_batch COUNT     up to COUNT items, empty or closed
  len                     how many items the queue holds
  dropped                 how many items it has dropped
  close                   ok
  # comment               none
`

func (a *app) replay(args []string) error {
	args, err := newFlags("replay").parse(args, "FILE (- is standard input)")
	if err != nil {
		return err
	}
	name, in := "standard input", a.stdin
	if args[0] != "-" {
		file, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		name, in = args[0], file
	}
	if !a.hasC() {
		fmt.Fprintf(a.stderr, "ringq replay: %s, so the script runs on pure Go alone\n", noC)
	}

	out := bufio.NewWriter(a.stdout)
	err = replay(a.backends, flushingReader{in, out}, out)
	if writeErr := out.Flush(); writeErr != nil {
		return writeErr
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func replay(backends []verify.Backend, in io.Reader, out io.Writer) error {
	lockstep := verify.Lockstep{Backends: backends}
	for line, err := range script.Parse(in) {
		if err != nil {
			return err
		}
		result, err := lockstep.Do(line.Op)
		if err != nil {
			return fmt.Errorf("line %d: %s: %w", line.Number, line.Verb, err)
		}
		if _, err := fmt.Fprintln(out, result); err != nil {
			return err
		}
	}
	return nil
}

// A flushingReader sends the results so far before each read, which may wait for a person or a
// program that wants to see them first.
type flushingReader struct {
	in  io.Reader
	out *bufio.Writer
}

func (r flushingReader) Read(p []byte) (int, error) {
	if err := r.out.Flush(); err != nil {
		return 0, err
	}
	return r.in.Read(p)
}
