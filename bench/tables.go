package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// cell gives a row's ratio and its spread.
func (r row) cell() string {
	if r.isUnclear() {
		return "?"
	}
	return fmt.Sprintf("%s (%s)", number(r.ratio()), r.spread())
}

// A table has its lines and its columns in the order in which they first got a cell.
type table struct {
	lines, columns []string
	cells          map[[2]string]string
}

func (t *table) set(line, column, cell string) {
	if t.cells == nil {
		t.cells = map[[2]string]string{}
	}
	if !slices.Contains(t.lines, line) {
		t.lines = append(t.lines, line)
	}
	if !slices.Contains(t.columns, column) {
		t.columns = append(t.columns, column)
	}
	t.cells[[2]string{line, column}] = cell
}

func (t *table) markdown(corner string) string {
	lines := [][]string{append([]string{corner}, t.columns...)}
	for _, name := range t.lines {
		line := []string{name}
		for _, column := range t.columns {
			line = append(line, cmp.Or(t.cells[[2]string{name, column}], "–"))
		}
		lines = append(lines, line)
	}
	return markdown(lines)
}

// ratioTable has a cell for each row, at its line and column. With showsPeer, the peer's figure ends each line.
func ratioTable(corner string, results []result, showsPeer bool) string {
	var t table
	rows := rowsOf(results)
	for _, r := range rows {
		t.set(r.line, r.column, r.cell())
	}
	for _, r := range rows {
		if showsPeer {
			t.set(r.line, "The peer's figure", r.peer.figure(r.metric)+" "+r.metric.unit)
		}
	}
	return t.markdown(corner)
}

// bestTable names the two contenders that each row compares.
func bestTable(corner string, results []result) string {
	var t table
	for _, r := range rowsOf(results) {
		t.set(r.line, "Our fastest", r.ours.name)
		t.set(r.line, "The fastest peer", r.peer.name)
		t.set(r.line, "Ratio", r.cell())
	}
	return t.markdown(corner)
}

// figureTable has our figures, in a line for each package and goal and a column for each kind.
func figureTable(corner string, results []result) string {
	var t table
	for _, result := range results {
		for _, r := range result.rows() {
			pkg, kind, isOurs := strings.Cut(result.name, ".")
			if !isOurs {
				pkg, kind = "peers", pkg
			}
			t.set(fmt.Sprintf("%s, %s", pkg, r.metric.unit), kind, r.ours.figure(r.metric))
		}
	}
	return t.markdown(corner)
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
