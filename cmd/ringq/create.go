package main

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"

	"github.com/ringq/ringq/cmd/ringq/internal/block"
	"github.com/ringq/ringq/cmd/ringq/internal/queuefile"
	"github.com/ringq/ringq/cmd/ringq/internal/script"
	"github.com/ringq/ringq/internal/kinds"
)

var createUsage = `Usage: ringq create FILE [flags]

Makes an empty queue in a new file, which appears whole, with its mode and group, or not at all.
It fails if FILE exists.

  --queue K       messages, ` + script.List(script.Kinds...) + ` (default messages)
  --capacity N    1 to 1073741824: bytes for messages (default 1048576), and otherwise items
                  (default 1024). A message can take about half of the capacity.
  --item-size N   bytes in an item, for every kind but messages (default 8)
  --mode M        in octal, whatever the umask (default 600, or 660 with --group). A peer needs
                  to read and write; inspect and peek only read.
  --group G       a group's name or number
`

const closeUsage = `Usage: ringq close FILE

Closes a queue of any kind, for good. Producers are refused from then on, and consumers end once
they have taken what is in it. The file stays.
`

func (a *app) create(args []string) error {
	const unset = math.MaxUint64
	kind, shape := block.Messages.String(), block.Shape{Capacity: unset, ItemSize: unset}
	all := append(slices.Clone(kinds.All), kinds.Messages)
	var words []string
	for _, k := range all {
		words = append(words, k.Word())
	}
	f := newFlags("create")
	choice(f, "queue", &kind, words...)
	f.number("capacity", &shape.Capacity, 1, block.MaxCapacity)
	f.number("item-size", &shape.ItemSize, 0, block.MaxStorage)
	const unsetMode = fs.ModeIrregular
	access := queuefile.Access{Mode: unsetMode, Group: queuefile.UsualGroup}
	define(f, "mode", &access.Mode, parseMode)
	define(f, "group", &access.Group, parseGroup)
	return f.onFile(args, func(path string) error {
		shape.Kind = block.Kind(all[slices.Index(words, kind)].ID)
		usual := block.Shape{Capacity: 1024, ItemSize: 8}
		if shape.Kind == block.Messages {
			usual = block.Shape{Capacity: 1 << 20}
		}
		if shape.Capacity == unset {
			shape.Capacity = usual.Capacity
		}
		if shape.ItemSize == unset {
			shape.ItemSize = usual.ItemSize
		}
		if shape.Kind == block.Messages && shape.ItemSize != 0 {
			return errors.New("messages have no fixed size, so --item-size needs another --queue")
		}
		if access.Mode == unsetMode {
			access.Mode = usualMode(access.Group)
		}
		return queuefile.Create(path, shape, access)
	})
}

func (a *app) close(args []string) error { return newFlags("close").onFile(args, queuefile.Close) }

// onFile parses the arguments of a command that takes a FILE, runs it, and names the file in its error.
func (f *flags) onFile(args []string, run func(path string) error) error {
	args, err := f.parse(args, "FILE")
	if err != nil {
		return err
	}
	if err := run(args[0]); err != nil {
		return fmt.Errorf("%s: %w", args[0], queuefile.Cause(err))
	}
	return nil
}
