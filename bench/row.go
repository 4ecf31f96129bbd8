package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
)

// A row sets our best series against the peers' best, for one goal.
type row struct {
	goal
	name       string
	ours, peer series
}

func (r result) rows() []row {
	rows := make([]row, len(r.goals))
	for i, g := range r.goals {
		name := r.name
		if len(r.goals) > 1 {
			name += ", " + g.metric.name
		}
		ours, rest := r.series[:len(r.ours)], r.series[len(r.ours):]
		rows[i] = row{g, name, best(ours, g.metric), best(rest[:len(r.peers)], g.metric)}
	}
	return rows
}

func rowsOf(results []result) []row {
	var rows []row
	for _, r := range results {
		rows = append(rows, r.rows()...)
	}
	return rows
}

func best(all []series, m metric) series {
	byMedian := func(a, b series) int { return cmp.Compare(a.median(m), b.median(m)) }
	if m.lowerIsBetter {
		return slices.MinFunc(all, byMedian)
	}
	return slices.MaxFunc(all, byMedian)
}

func (r row) ratio() float64 { return r.ours.median(r.metric) / r.peer.median(r.metric) }

// spread gives the lowest and the highest ratio within a single round.
func (r row) spread() string {
	ours, peer := r.ours.values(r.metric), r.peer.values(r.metric)
	ratios := make([]float64, len(peer))
	for i := range peer {
		ratios[i] = ours[i] / peer[i]
	}
	return number(slices.Min(ratios)) + "–" + number(slices.Max(ratios))
}

func (r row) missed() bool {
	value := r.ratio()
	if r.absolute {
		value = math.Round(r.ours.median(r.metric)*10) / 10 // leaves out a queue's fixed header
	}
	met := value >= r.target
	if r.metric.lowerIsBetter {
		met = value <= r.target
	}
	return r.target != 0 && !met
}

func (r row) verdict() string {
	switch {
	case r.target == 0:
		return "–"
	case r.missed():
		return "MISSED"
	}
	return "met"
}

func (g goal) targetText() string {
	switch {
	case g.target == 0:
		return "–"
	case g.metric.lowerIsBetter:
		return fmt.Sprintf("≤ %g", g.target)
	}
	return fmt.Sprintf("≥ %g", g.target)
}

// figure gives a series' median, and says if the series was cut short.
func (s series) figure(m metric) string {
	text := number(s.median(m))
	if s.unfinished {
		text += fmt.Sprintf(" (round %d %v)", len(s.rounds), errUnfinished)
	}
	return text
}

// number keeps three significant digits, and uses no exponent.
func number(value float64) string {
	decimals := 0
	if value > 0 && value < 100 {
		decimals = 2 - int(math.Floor(math.Log10(value)))
	}
	return strconv.FormatFloat(value, 'f', decimals, 64)
}

func score(results []result) string {
	var targets, missed int
	for _, r := range rowsOf(results) {
		if r.target != 0 {
			targets++
		}
		if r.missed() {
			missed++
		}
	}
	return fmt.Sprintf("Targets: %d met, %d missed.", targets-missed, missed)
}

// printResult prints a result's rows, each followed by all contenders if there are more than two.
func printResult(w io.Writer, r result, withHeader bool) {
	const layout = "%-62s %8s %8s %-10s %7s %-13s %-6s %s\n"
	if withHeader {
		fmt.Fprintf(w, layout, "row", "ours", "peer", "unit", "ratio", "by round", "target", "result")
	}
	for _, row := range r.rows() {
		m := row.metric
		fmt.Fprintf(w, layout, r.section+"/"+row.name, row.ours.figure(m), row.peer.figure(m), m.unit,
			number(row.ratio()), row.spread(), row.targetText(), row.verdict())
		if len(r.series) > 2 {
			for _, s := range r.series {
				fmt.Fprintf(w, "    %-58s %8s\n", s.name, s.figure(m))
			}
		}
	}
}
