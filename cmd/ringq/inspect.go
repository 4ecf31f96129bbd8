package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/ringq/ringq/cmd/ringq/internal/block"
	"github.com/ringq/ringq/cmd/ringq/internal/queuefile"
)

const inspectUsage = `Usage: ringq inspect FILE [--json]

Shows a queue's kind, fill, closed state, drops and peers, and whether it is wedged: damaged, or
blocked by a call in which a peer died. It only reads the file, and takes no lock.

If a live producer's unfinished message holds up a messages queue, it says so, and names the process.

While a queue of a fixed kind has peers, a call that does not end may be a live one's. The answer
is then "cannot tell". The exit status is 0 whatever the answer.

  --json   print one JSON object, in which wedged is true, false or null
`

// fullWatch is how long a fault must last, before it counts as more than traffic.
const fullWatch = 200 * time.Millisecond

// inspection is the JSON form of a report.
type inspection struct {
	Kind          string  `json:"kind"`
	Version       uint32  `json:"version"`
	Capacity      uint64  `json:"capacity"`
	ItemSize      uint64  `json:"item_size"`
	MaxSize       uint64  `json:"max_size,omitempty"`
	Len           uint64  `json:"len"`
	Fill          uint64  `json:"fill"`
	Closed        bool    `json:"closed"`
	Dropped       uint64  `json:"dropped"`
	Peers         int     `json:"peers"`
	PIDs          []int   `json:"pids"`
	Consumer      *bool   `json:"consumer,omitempty"`
	BeingRepaired bool    `json:"being_repaired,omitempty"`
	Stopped       []int   `json:"stopped,omitempty"`
	HeldUp        *holdUp `json:"held_up,omitempty"`
	Wedged        *bool   `json:"wedged"`
	Reason        string  `json:"reason"`
}

type holdUp struct {
	PID    int    `json:"pid,omitempty"`
	Behind uint64 `json:"behind"`
}

func (a *app) inspect(args []string) error {
	f := newFlags("inspect")
	asJSON := f.set.Bool("json", false, "")
	return f.onFile(args, func(path string) error {
		r, err := queuefile.Inspect(path, a.watch)
		if err != nil {
			return err
		}
		if *asJSON {
			return json.NewEncoder(a.stdout).Encode(toInspection(r))
		}
		return a.print(describe(r))
	})
}

func toInspection(r queuefile.Report) inspection {
	i := inspection{
		Kind: r.Kind.String(), Version: r.Version, Capacity: r.Capacity, ItemSize: r.ItemSize, MaxSize: r.MaxSize(),
		Len: r.Len, Fill: r.Fill, Closed: r.Closed, Dropped: r.Dropped,
		Peers: r.Peers.Count, PIDs: append([]int{}, r.Peers.PIDs...), BeingRepaired: r.Peers.BeingRepaired,
		Stopped: r.Peers.Stopped, HeldUp: (*holdUp)(r.HoldUp), Reason: r.Reason,
	}
	if r.Kind == block.Messages {
		i.Consumer = &r.Peers.HasConsumer
	}
	if isWedged := r.Verdict == queuefile.Wedged; r.Verdict != queuefile.CannotTell {
		i.Wedged = &isWedged
	}
	return i
}

func describe(r queuefile.Report) string {
	var text strings.Builder
	row := func(name, format string, values ...any) {
		fmt.Fprintf(&text, "%-9s %s\n", name+":", fmt.Sprintf(format, values...))
	}
	yesOrNo := map[bool]string{true: "yes", false: "no"}
	percent := 100 * r.Fill / r.Capacity
	row("kind", "%s (format version %d)", r.Kind, r.Version)
	if r.Kind == block.Messages {
		row("capacity", "%s, at most %d in a message", count(r.Capacity, "byte"), r.MaxSize())
		row("fill", "%s in %s (%d%%)", count(r.Len, "message"), count(r.Fill, "byte"), percent)
	} else {
		row("capacity", "%s of %s", count(r.Capacity, "item"), count(r.ItemSize, "byte"))
		row("fill", "%s (%d%%)", count(r.Len, "item"), percent)
	}
	row("closed", "%s", yesOrNo[r.Closed])
	row("dropped", "%d", r.Dropped)
	row("peers", "%v", r.Peers)
	if r.Kind == block.Messages {
		row("consumer", "%s", yesOrNo[r.Peers.HasConsumer])
	}
	if len(r.Peers.Stopped) > 0 {
		row("stopped", "%s", queuefile.ListPIDs(r.Peers.Stopped))
	}
	if r.HoldUp != nil {
		row("held up", "by %s", describeHoldUp(*r.HoldUp))
	}
	if r.Peers.BeingRepaired {
		row("repair", "running")
	}
	row("wedged", "%s", [...]string{queuefile.Sound: "no", queuefile.Wedged: "yes", queuefile.CannotTell: "cannot tell"}[r.Verdict])
	if r.Reason != "" {
		row("reason", "%s", r.Reason)
	}
	return text.String()
}

func describeHoldUp(h queuefile.HoldUp) string {
	return fmt.Sprintf("%s, with %s behind its unfinished one", h.Producer(), count(h.Behind, "message"))
}

func count(n uint64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
