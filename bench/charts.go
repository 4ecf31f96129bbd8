package main

import (
	"bytes"
	"errors"
	"image/color"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

const (
	chartWidth  vg.Length = 600
	chartMargin vg.Length = 10
	barPitch    vg.Length = 17
	barsFrame   vg.Length = 75 // the height of a bar chart's title and axis
	textSize    vg.Length = 10
)

var (
	blue   = color.RGBA{0x00, 0x72, 0xb2, 0xff} // ours
	orange = color.RGBA{0xd5, 0x5e, 0x00, 0xff} // package ringq, beside pure
	grey   = color.RGBA{0x99, 0x99, 0x99, 0xff} // a peer
)

// A chart is a grid of plots, each of the given height.
type chart struct {
	plots  [][]*plot.Plot
	height vg.Length
}

func drawCharts(dir string, results []result) error {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	plotter.DefaultFont = plot.DefaultFont
	programs := slices.DeleteFunc(rowsOf(inSection(results, "programs")), func(r row) bool { return r.metric != throughput })

	err := os.MkdirAll(dir, 0o755)
	for name, c := range map[string]chart{
		"headline": ratioChart("Seq against a buffered channel, on "+hardware(), "throughput ÷ the channel's", programs),
		"c":        contenderChart(inSection(results, "c")[:4]),
		"mpscq":    capacityChart(inSection(results, "mpscq")),
	} {
		err = errors.Join(err, c.save(filepath.Join(dir, name+".svg")))
	}
	return err
}

func (c chart) save(path string) error {
	svg := vgsvg.New(chartWidth, c.height*vg.Length(len(c.plots)))
	page := draw.New(svg)
	page.SetColor(color.White)
	page.Fill(page.Path())
	tiles := draw.Tiles{Rows: len(c.plots), Cols: len(c.plots[0]), PadX: chartMargin, PadY: chartMargin,
		PadTop: chartMargin, PadBottom: chartMargin, PadLeft: chartMargin, PadRight: chartMargin}
	for y, canvases := range plot.Align(c.plots, tiles, page) {
		for x, canvas := range canvases {
			c.plots[y][x].Draw(canvas)
		}
	}
	var text bytes.Buffer
	if _, err := svg.WriteTo(&text); err != nil {
		return err
	}
	// The font is not embedded, so name others that have the same widths.
	portable := strings.ReplaceAll(text.String(), "Liberation Sans", "Liberation Sans,Arial,Helvetica,sans-serif")
	return os.WriteFile(path, []byte(portable), 0o644)
}

func newPlot(title, xLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.Title.Padding = title, chartMargin/2
	p.X.Label.Text, p.X.Label.Padding = xLabel, chartMargin/2
	p.X.Label.TextStyle.Font.Size, p.Y.Label.TextStyle.Font.Size = textSize, textSize
	p.Legend.TextStyle.Font.Size = textSize
	return p
}

// roundTicks marks an axis from 0 in steps of 1, 2 or 5 times a power of ten.
func roundTicks(_, most float64) (ticks []plot.Tick) {
	power := math.Pow(10, math.Floor(math.Log10(most/2)))
	step := power
	for _, factor := range []float64{2, 5} {
		if most/step > 6 {
			step = power * factor
		}
	}
	for i := 0.0; i*step <= most; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: strconv.FormatFloat(i*step, 'g', 6, 64)})
	}
	return ticks
}

type bar struct {
	name, label string
	value       float64
	color       color.Color
}

// addBars draws the bars from the top down, each with its label at its end.
func addBars(p *plot.Plot, bars []bar, leastLabelX float64) {
	var names []string
	var labels plotter.XYLabels
	for i := range bars {
		b := bars[len(bars)-1-i]
		shape := must(plotter.NewBarChart(plotter.Values{b.value}, barPitch*0.7))
		shape.Horizontal, shape.XMin, shape.Color, shape.LineStyle.Width = true, float64(i), b.color, 0
		p.Add(shape)
		names = append(names, b.name)
		labels.XYs = append(labels.XYs, plotter.XY{X: max(b.value, leastLabelX), Y: float64(i)})
		labels.Labels = append(labels.Labels, b.label+strings.Repeat(" ", len(b.label)/3)) // room for a wider font
	}
	texts := must(plotter.NewLabels(labels))
	texts.Offset = vg.Point{X: 3, Y: 1}
	for i := range texts.TextStyle {
		texts.TextStyle[i].YAlign = draw.YCenter
	}
	p.Add(texts)
	p.NominalY(names...)
	p.Y.Padding = 2 * chartMargin // leaves room for the names in a wider font
	p.X.Tick.Marker = plot.TickerFunc(roundTicks)
}

// ratioChart draws both packages' ratios for each program, and a line where ours equals the peer.
func ratioChart(title, xLabel string, rows []row) chart {
	bars := make([]bar, len(rows))
	for i, r := range rows {
		bars[i] = bar{r.line, number(r.ratio()) + "× " + r.of, r.ratio(), blue}
		if r.of == string(withRingq) {
			bars[i].name, bars[i].color = "", orange
		}
	}
	p := newPlot(title, xLabel)
	addBars(p, bars, 1)
	parity := must(plotter.NewLine(plotter.XYs{{X: 1, Y: -0.5}, {X: 1, Y: float64(len(rows)) - 0.5}}))
	parity.Dashes = []vg.Length{3, 2}
	p.Add(parity)
	return chart{[][]*plot.Plot{{p}}, barsFrame + barPitch*0.8*vg.Length(len(rows))}
}

// contenderChart draws every contender's throughput, in a panel for each of four shapes.
func contenderChart(results []result) chart {
	var panels []*plot.Plot
	for _, r := range results {
		bars := make([]bar, len(r.series))
		for i, s := range r.series {
			bars[i] = bar{s.name, number(s.median(throughput)), s.median(throughput), grey}
			if i < len(r.ours) {
				bars[i].name, bars[i].color = "ringq "+s.name, blue
			}
			if s.unfinished {
				bars[i].label += " (" + errUnfinished.Error() + ")"
			}
		}
		p := newPlot(r.name+" (producers × consumers)", "million items a second")
		addBars(p, bars, 0)
		panels = append(panels, p)
	}
	return chart{slices.Collect(slices.Chunk(panels, 2)), barsFrame + barPitch*vg.Length(len(results[0].series))}
}

// capacityChart draws our throughput and the peer's over capacities that double.
func capacityChart(results []result) chart {
	p := newPlot("64 producers of 200 items each, and one consumer, in C", "capacity")
	var capacities []string
	for _, r := range results {
		capacities = append(capacities, r.column)
	}
	for i, lineColor := range []color.Color{blue, grey} {
		points := make(plotter.XYs, len(results))
		for x, r := range results {
			points[x] = plotter.XY{X: float64(x), Y: r.series[i].median(throughput)}
		}
		line := must(plotter.NewLine(points))
		line.Color, line.Width = lineColor, 2
		p.Add(line)
		p.Legend.Add(results[0].series[i].name, line)
	}
	p.NominalX(capacities...)
	p.Y.Label.Text, p.Y.Min, p.Y.Max = "million items a second", 0, p.Y.Max*1.2 // room for the legend
	p.Y.Tick.Marker = plot.TickerFunc(roundTicks)
	p.Legend.Padding = 4
	p.Legend.Top, p.Legend.Left = true, true
	return chart{[][]*plot.Plot{{p}}, chartWidth / 2}
}
