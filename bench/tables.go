package main

import (
	"slices"
	"strings"
)

var outcomeHeadings = []string{"Ratio", "By round", "Target", "Result"}

func (r row) outcome() []string {
	verdict, target := r.verdict(), r.targetText()
	if r.missed() {
		verdict = "**" + verdict + "**"
	}
	if r.absolute {
		target += " " + r.metric.unit
	}
	return []string{number(r.ratio()), r.spread(), target, verdict}
}

// pairTable has a line for each row, with our figure and the peer's.
func pairTable(results []result) string {
	lines := [][]string{append([]string{"Row", "Ours", "Peer", "Unit"}, outcomeHeadings...)}
	for _, r := range rowsOf(results) {
		line := []string{r.name, r.ours.figure(r.metric), r.peer.figure(r.metric), r.metric.unit}
		lines = append(lines, append(line, r.outcome()...))
	}
	return markdown(lines)
}

// longTable has a line for each experiment, and a column for each contender.
func longTable(corner string, results []result, goal int) string {
	return markdown(grid(corner, results, goal))
}

// wideTable has a column for each experiment, and a line for each contender.
func wideTable(corner string, results []result, goal int) string {
	cells := grid(corner, results, goal)
	lines := make([][]string, len(cells[0]))
	for _, column := range cells {
		for i, cell := range column {
			lines[i] = append(lines[i], cell)
		}
	}
	return markdown(lines)
}

// grid gives every contender's figure for the goal with the given index. The first experiment
// must have all the contenders.
func grid(corner string, results []result, goal int) [][]string {
	var names []string
	for _, s := range results[0].series {
		names = append(names, s.name)
	}
	lines := [][]string{slices.Concat([]string{corner}, names, outcomeHeadings)}
	for _, r := range results {
		row := r.rows()[goal]
		cells := slices.Repeat([]string{"–"}, len(names))
		for _, s := range r.series {
			cells[slices.Index(names, s.name)] = s.figure(row.metric)
		}
		lines = append(lines, slices.Concat([]string{r.name}, cells, row.outcome()))
	}
	return lines
}

// markdown makes a table whose first line is the heading.
func markdown(lines [][]string) string {
	var table strings.Builder
	for i, line := range lines {
		table.WriteString("| " + strings.Join(line, " | ") + " |\n")
		if i == 0 {
			table.WriteString(strings.Repeat("|---", len(line)) + "|\n")
		}
	}
	return table.String()
}
