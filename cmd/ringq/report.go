package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/ringq/ringq/cmd/ringq/internal/verify"
)

func (p plan) backendNames() string {
	var names []string
	for _, backend := range p.backends {
		names = append(names, backend.Name)
	}
	return strings.Join(names, " and ")
}

func heading(p plan, hasC bool) string {
	text := fmt.Sprintf("Checking the %s queues against a plain slice: seed %d, capacity %d.\n",
		p.backendNames(), p.seed, p.capacity)
	if !hasC {
		text += "There is no C to compare: " + noC + ".\n"
	}
	return text + "\n"
}

// table returns the table of verify, with the notes that explain it.
func table(p plan, rows []row) string {
	var text strings.Builder
	cells := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	contenders := p.contenders()
	fmt.Fprint(cells, "queue\tidentical\tthreads\titems\tchecksum\t")
	for _, contender := range contenders {
		fmt.Fprint(cells, contender.name, "\t")
	}
	fmt.Fprintln(cells, "result")
	for _, r := range rows {
		fmt.Fprintln(cells, strings.Join(r.cells(len(contenders)), "\t"))
	}
	cells.Flush()

	fmt.Fprintf(&text, `
identical: random operations that gave the same result in %s as in the slice.
threads: producers x consumers. checksum: the sum received, which must be 1 + 2 + ... + items.
Speeds are millions of items a second; a batch is up to %d items a call.
`, p.backendNames(), batchSize)
	for _, r := range rows {
		if r.kind.Rules().Overwrites && r.fault == nil {
			text.WriteString(dropNote(r))
		}
	}
	return text.String()
}

func (r row) cells(contenders int) []string {
	threads, items, checksum, result := "-", "-", "-", "FAIL"
	if r.traffic.Producers > 0 {
		threads = fmt.Sprintf("%dx%d", r.traffic.Producers, r.traffic.Consumers)
		items = fmt.Sprint(r.traffic.Total())
	}
	if r.fault == nil {
		checksum, result = fmt.Sprint(r.deliveries[0].Sum), "ok"
	}
	speeds := slices.Repeat([]string{"-"}, contenders)
	for i, delivery := range r.deliveries {
		elapsed := max(delivery.Elapsed, time.Microsecond) // some clocks are coarse
		speeds[i] = formatSpeed(float64(r.traffic.Total()) / 1e6 / elapsed.Seconds())
	}
	return slices.Concat(
		[]string{string(r.kind), fmt.Sprint(r.identical), threads, items, checksum}, speeds, []string{result})
}

func formatSpeed(speed float64) string {
	if speed < 1 {
		return fmt.Sprintf("%.3f", speed)
	}
	return fmt.Sprintf("%.1f", speed)
}

func dropNote(r row) string {
	var drops uint64
	queueRuns := r.deliveries[:len(r.deliveries)-1]
	for _, delivery := range queueRuns {
		drops += delivery.Dropped
	}
	return fmt.Sprintf("overwrite drops by design, and counted each drop: %d of %d items over its %d runs.\n"+
		"Its checksum and speeds include them.\n", drops, r.traffic.Total()*uint64(len(queueRuns)), len(queueRuns))
}

// faultReport is itself a script, so that it can be saved and replayed as it stands.
func faultReport(p plan, r row) string {
	var text strings.Builder
	repeat := fmt.Sprintf("ringq verify --queue %s --seed %d --capacity %d", r.kind, p.seed, p.capacity)
	if len(p.backends) == 1 {
		repeat += " --backend " + strings.ToLower(p.backends[0].Name)
	}
	var sequence *verify.FailingSequence
	if !errors.As(r.fault, &sequence) {
		fmt.Fprintf(&text, "\n# %s failed a threaded run. %v.\n", r.kind, r.fault)
		fmt.Fprintf(&text, "# Threads interleave differently each time, but try: %s --threads %d --items %d\n",
			repeat, p.threads, r.traffic.Items)
		return text.String()
	}
	fmt.Fprintf(&text, "\n# %s gave a wrong result in: %s\n", r.kind, repeat)
	fmt.Fprintln(&text, `# The shortest failing sequence found, for "ringq replay":`)
	for _, op := range sequence.Ops {
		fmt.Fprintln(&text, op)
	}
	fmt.Fprintf(&text, "# On that last line %v.\n", sequence.Mismatch)
	return text.String()
}

// A statusLine is one line of a terminal that is written over and over.
type statusLine struct {
	out     io.Writer
	enabled bool
	width   int
}

// show replaces the line. It pads with spaces, which every terminal understands.
func (s *statusLine) show(text string) {
	if s.enabled {
		fmt.Fprintf(s.out, "%-*s\r", s.width, text)
		s.width = len(text)
	}
}
