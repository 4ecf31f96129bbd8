package main

import (
	"bufio"
	"fmt"
	"math"

	"github.com/ringq/ringq/cmd/ringq/internal/script"
	"github.com/ringq/ringq/internal/kinds"
)

var scriptUsage = `Usage: ringq script [flags]

Writes a random script for "ringq replay". It swings small queues between full and empty, with
batches that just fit or just do not, extreme items, and calls after closing.

  --queue K   ` + script.List(script.Kinds...) + ` (default seq)
  --seed S    the same seed gives the same script (default random; the first line records it)
  --ops N     how many operations, one to a line (default 1000)
  --force     use force_enqueue too, which only seq has
`

func (a *app) script(args []string) error {
	var seed uint64
	kind, ops := script.Kind(kinds.Seq.Word()), uint64(1000)
	f := newFlags("script")
	choice(f, "queue", &kind, script.Kinds...)
	f.seed(&seed)
	f.number("ops", &ops, 1, math.MaxUint64)
	forces := f.set.Bool("force", false, "")
	if _, err := f.parse(args); err != nil {
		return err
	}
	if *forces && !kind.Rules().Evicts {
		return fmt.Errorf("--force needs --queue seq, not %s", kind)
	}

	// The comment shares a line, so that line n of the results answers line n of the script.
	comment := fmt.Sprintf("  # ringq script --queue %s --seed %d --ops %d", kind, seed, ops)
	if *forces {
		comment += " --force"
	}
	out := bufio.NewWriter(a.stdout)
	for op := range script.Generate(kind, seed, *forces) {
		_, err := out.WriteString(op.String() + comment + "\n")
		comment = ""
		if ops--; ops == 0 || err != nil {
			break
		}
	}
	return out.Flush()
}
