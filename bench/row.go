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
	name         string
	line, column string // its place in a table
	ours, peer   series
}

func (r result) rows() []row {
	rows := make([]row, len(r.goals))
	for i, g := range r.goals {
		var metricName string
		if slices.ContainsFunc(r.goals, func(other goal) bool { return other.metric != g.metric }) {
			metricName = g.metric.name
		}
		line, column := joined(r.name, metricName), cmp.Or(r.column, g.of, "Ratio")
		if g.mustAgree {
			line, column = r.name, metricName
		}
		ours, rest := r.series[:len(r.ours)], r.series[len(r.ours):]
		ours = slices.DeleteFunc(slices.Clone(ours), func(s series) bool { return g.of != "" && s.name != g.of })
		rows[i] = row{g, joined(r.name, r.column, metricName, g.of), line, column, best(ours, g.metric), best(rest[:len(r.peers)], g.metric)}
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

func (g goal) wantsLess() bool { return g.metric.lowerIsBetter && !g.isGain }

func (g goal) ratioOf(ours, peer float64) float64 {
	if g.metric.lowerIsBetter && g.isGain {
		return peer / ours
	}
	return ours / peer
}

func (r row) ratio() float64 { return r.ratioOf(r.ours.median(r.metric), r.peer.median(r.metric)) }

// byRound gives the ratio within each round, from the lowest to the highest.
func (r row) byRound() []float64 {
	ours, ratios := r.ours.values(r.metric), r.peer.values(r.metric)
	for i, peer := range ratios {
		ratios[i] = r.ratioOf(ours[i], peer)
	}
	slices.Sort(ratios)
	return ratios
}

func (r row) spread() string {
	ratios := r.byRound()
	return number(ratios[0]) + "–" + number(ratios[len(ratios)-1])
}

// isUnclear leaves out the highest and the lowest round, if there are many.
func (r row) isUnclear() bool {
	const mostSpread = 1.5
	ratios := r.byRound()
	outliers := len(ratios) / 5
	return r.mustAgree && ratios[len(ratios)-1-outliers] > mostSpread*ratios[outliers]
}

func (r row) missed() bool {
	value := r.ratio()
	if r.absolute {
		value = math.Round(r.ours.median(r.metric)*10) / 10 // leaves out a queue's fixed header
	}
	met := value >= r.target
	if r.wantsLess() {
		met = value <= r.target
	}
	return r.target != 0 && !met && !r.isUnclear()
}

func (r row) verdict() string {
	switch {
	case r.target == 0:
		return "–"
	case r.isUnclear():
		return "unclear"
	case r.missed():
		return "MISSED"
	}
	return "met"
}

func (g goal) targetText() string {
	switch {
	case g.target == 0:
		return "–"
	case g.wantsLess():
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
	count := map[string]int{}
	for _, r := range rowsOf(results) {
		count[r.verdict()]++
	}
	return fmt.Sprintf("Targets: %d met, %d missed, and %d whose rounds disagree.", count["met"], count["MISSED"], count["unclear"])
}

// printResult prints a result's rows, each followed by all contenders if there are more than two.
func printResult(w io.Writer, r result, withHeader bool) {
	const layout = "%-72s %8s %8s %-10s %7s %-13s %-6s %s\n"
	if withHeader {
		fmt.Fprintf(w, layout, "row", "ours", "peer", "unit", "ratio", "by round", "target", "result")
	}
	for _, row := range r.rows() {
		m := row.metric
		fmt.Fprintf(w, layout, r.section+"/"+row.name, row.ours.figure(m), row.peer.figure(m), m.unit,
			number(row.ratio()), row.spread(), row.targetText(), row.verdict())
		if len(r.series) > 2 && row.of == "" {
			for _, s := range r.series {
				fmt.Fprintf(w, "    %-68s %8s\n", s.name, s.figure(m))
			}
		}
	}
}
