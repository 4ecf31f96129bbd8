package main

import (
	"fmt"
	"slices"

	"github.com/ringq/ringq/cmd/ringq/internal/script"
	"github.com/ringq/ringq/cmd/ringq/internal/verify"
)

var verifyUsage = `Usage: ringq verify [flags]

For each queue it gives the same random operations to C, to pure Go and to a plain slice, and
compares every result. Then threads send checksummed items through it, timed beside a channel.
A mismatch exits 1 with the seed and the shortest failing sequence, as a script to replay.

  --queue K      ` + script.List(append(slices.Clone(script.Kinds), "all")...) + ` (default all)
  --backend B    c, go (or pure) or both (default both, or go in a build without C)
  --threads N    2 to 4096; half produce and the rest consume (default 4)
                 A side that allows only one thread gets one.
  --items N      for each producer (default 500000, or fewer where that would be slow)
  --capacity N   1 to 16777216 (default 1024)
  --seed S       of the random operations (default random)

The lfq article's check, whose sum is 512000016000000:
  ringq verify --queue lfq --threads 64 --items 1000000
`

const maxThreads = 4096

// A plan is what the flags of verify ask for.
type plan struct {
	kinds    []script.Kind
	backends []verify.Backend
	threads  uint64
	items    uint64 // 0 leaves the number to the effort
	capacity uint64
	seed     uint64
}

func (a *app) verify(args []string) error {
	p, err := a.parsePlan(args)
	if err != nil {
		return err
	}
	// The seed goes out first, in case a queue crashes the process.
	if err := a.print(heading(p, a.hasC())); err != nil {
		return err
	}
	status := statusLine{out: a.stderr, enabled: a.onTerminal}
	var rows []row
	for i, kind := range p.kinds {
		c := checker{plan: p, effort: a.effort, kind: kind, show: func(step string) {
			status.show(fmt.Sprintf("[%d/%d] %s: %s", i+1, len(p.kinds), kind, step))
		}}
		r, err := c.check()
		status.show("")
		if err != nil {
			return err
		}
		rows = append(rows, r)
	}

	err = a.print(table(p, rows))
	for _, r := range rows {
		if r.fault != nil {
			fmt.Fprint(a.stderr, faultReport(p, r))
			err = errDifferent
		}
	}
	return err
}

func (a *app) parsePlan(args []string) (plan, error) {
	const all script.Kind = "all"
	p := plan{kinds: script.Kinds, backends: a.backends, threads: 4, capacity: 1024}
	kind, backend := all, ""
	f := newFlags("verify")
	choice(f, "queue", &kind, append(slices.Clone(script.Kinds), all)...)
	choice(f, "backend", &backend, "c", "go", "pure", "both")
	f.number("threads", &p.threads, 2, maxThreads)
	f.number("items", &p.items, 1, verify.MaxItems)
	f.number("capacity", &p.capacity, 1, script.MaxCapacity)
	f.seed(&p.seed)
	if _, err := f.parse(args); err != nil {
		return p, err
	}

	if kind != all {
		p.kinds = []script.Kind{kind}
	}
	switch {
	case backend == "go" || backend == "pure":
		p.backends = a.backends[len(a.backends)-1:]
	case backend != "" && !a.hasC():
		return p, fmt.Errorf("--backend %s: %s", backend, noC)
	case backend == "c":
		p.backends = a.backends[:1]
	}
	for _, kind := range p.kinds {
		if producers, _ := p.sides(kind); p.items > verify.MaxItems/uint64(producers) {
			return p, fmt.Errorf("--items must be at most %d with %d producers, so that the checksum fits 64 bits",
				verify.MaxItems/uint64(producers), producers)
		}
	}
	return p, nil
}

// sides splits the threads in two, as the lfq article does, as far as the kind allows.
func (p plan) sides(kind script.Kind) (producers, consumers int) {
	return kind.Rules().Producers(int(p.threads / 2)), kind.Rules().Consumers(int(p.threads - p.threads/2))
}
