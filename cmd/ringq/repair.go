package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ringq/ringq/cmd/ringq/internal/block"
	"github.com/ringq/ringq/cmd/ringq/internal/queuefile"
)

const repairUsage = `Usage: ringq repair FILE

Replaces a wedged queue of any kind by a new one with every published item that is still there,
in order. The original stays beside it as FILE.wedged, or FILE.wedged.2 and so on.

It refuses while it sees a peer, and leaves a sound file alone. It is safe to kill.
`

func (a *app) repair(args []string) error {
	return newFlags("repair").onFile(args, func(path string) error {
		r, err := queuefile.Repair(path, a.watch)
		switch {
		case r.Original != "":
			return errors.Join(a.print(summarize(path, r)), err)
		case err != nil:
			return err
		}
		return a.print(path + " is not wedged, and was left alone\n")
	})
}

func summarize(path string, r queuefile.Repaired) string {
	noun := "item"
	if r.Kind == block.Messages {
		noun = "message"
	}
	var text strings.Builder
	fmt.Fprintf(&text, "%s was wedged: %s\n", path, r.Reason)
	fmt.Fprintf(&text, "rebuilt it with %s", count(r.Len, noun))
	if r.Claimed > 0 {
		fmt.Fprintf(&text, ", of which a dead consumer had claimed %d", r.Claimed)
	}
	if r.Held != nil {
		text.WriteString(", and the one that awaits a dequeue's commit")
	}
	if r.Unfinished > 0 {
		fmt.Fprintf(&text, "\nleft out %s of unfinished calls", count(r.Unfinished, "place"))
	}
	if slices.ContainsFunc(r.Faults, func(f block.Fault) bool { return f.IsDamage }) {
		fmt.Fprintf(&text, "\nthe damage may have cost %ss", noun)
	}
	if r.NewCapacity != r.Capacity {
		fmt.Fprintf(&text, "\nraised the capacity from %d to %d, so that all fit", r.Capacity, r.NewCapacity)
	}
	fmt.Fprintf(&text, "\nkept the original as %s\n", r.Original)
	return text.String()
}
