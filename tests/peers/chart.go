package main

import (
	"bytes"
	"errors"
	"fmt"
	"image/color"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Okabe and Ito's blue and orange stay apart under the common kinds of colour
// blindness. A bar's label or direction says the same again.
var (
	ourColour  = color.RGBA{0x56, 0xb4, 0xe9, 0xff}
	lossColour = color.RGBA{0xe6, 0x9f, 0x00, 0xff}
	peerColour = color.Gray{0xbb}
)

const (
	chartWidth    vg.Length = 680
	margin        vg.Length = 14
	headingHeight vg.Length = 44
	rowHeight     vg.Length = 21
	axisHeight    vg.Length = 22
)

// A section is a heading over plots that stand side by side and share their rows.
type section struct {
	title, subtitle string
	rows            int
	plots           []*plot.Plot
}

func (s section) height() vg.Length {
	return headingHeight + rowHeight*vg.Length(s.rows) + axisHeight + margin
}

// drawChart draws the service, and under it the comparisons of speed.
func drawChart(r *results, path string) error {
	sections := slices.DeleteFunc([]section{serviceSection(r), speedSection(r)}, func(s section) bool { return s.rows == 0 })
	if len(sections) == 0 {
		return errors.New("the results hold nothing that the chart shows")
	}
	height := margin
	for _, s := range sections {
		height += s.height()
	}
	format := strings.TrimPrefix(filepath.Ext(path), ".")
	canvas, err := draw.NewFormattedCanvas(chartWidth, height, format)
	if err != nil {
		return err
	}
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Rectangle.Path())
	rest := draw.Crop(page, margin, -margin, 0, -margin)
	for _, s := range sections {
		s.draw(draw.Crop(rest, 0, 0, rest.Size().Y-s.height()+margin, 0))
		rest = draw.Crop(rest, 0, 0, 0, -s.height())
	}

	var image bytes.Buffer
	if _, err := canvas.WriteTo(&image); err != nil {
		return err
	}
	content := image.Bytes()
	if format == "svg" { // for browsers that lack the plot's font
		content = bytes.ReplaceAll(content, []byte("Liberation Sans"), []byte("Liberation Sans,Arial,sans-serif"))
	}
	return os.WriteFile(path, content, 0o666)
}

func (s section) draw(area draw.Canvas) {
	style := text.Style{Color: color.Black, Font: sans(14), YAlign: text.YTop, Handler: plot.DefaultTextHandler}
	area.FillText(style, vg.Point{X: area.Min.X, Y: area.Max.Y}, s.title)
	style.Color, style.Font = color.Gray{0x55}, sans(10)
	area.FillText(style, vg.Point{X: area.Min.X, Y: area.Max.Y - 20}, s.subtitle)
	tiles := draw.Tiles{Rows: 1, Cols: len(s.plots), PadTop: headingHeight, PadX: margin}
	for i, tile := range plot.Align([][]*plot.Plot{s.plots}, tiles, area)[0] {
		s.plots[i].Draw(tile)
	}
}

func serviceSection(r *results) section {
	s := section{
		title:    "A service that keeps 5 million sessions and answers 25,000 requests a second",
		subtitle: "Shorter is better. A bar is the median of the runs, and a line their range.",
	}
	_, members := families(r)
	stores := slices.Clone(members[family(serviceName)])
	slices.Reverse(stores) // rows count from the bottom
	for _, panel := range []struct {
		title, unit, suffix string
		scale               float64
	}{
		{"99.9% are answered within", tailResponse, " ms", 1e6},
		{"Peak memory", peakResident, " GB", 1e9},
		{"CPU for each request", requestCPU, " µs", 1e3},
	} {
		if len(stores) == 0 || r.figures[stores[0]][panel.unit] == nil {
			continue
		}
		p, names := plot.New(), make([]string, len(stores))
		for row, store := range stores {
			figure := r.figures[store][panel.unit]
			colour, name := color.Color(peerColour), fullName(store.impl)
			if strings.HasPrefix(name, "offheap") {
				colour = ourColour
			}
			if store.workload == tunedServiceName {
				name += fmt.Sprint(", GOGC=", tunedGOGC)
			}
			addBar(p, row, figure, colour, number(figure.median()/panel.scale)+panel.suffix)
			if len(s.plots) == 0 {
				names[row] = name
			}
		}
		nameRows(p, names)
		p.Title.Text, p.Title.TextStyle.Font = panel.title, sans(11)
		p.HideX()
		s.rows, s.plots = len(stores), append(s.plots, p)
	}
	return s
}

// speedSection draws each ratio as a bar from 1, on a logarithmic scale, so that a loss is as long as the same win.
func speedSection(r *results) section {
	p, lines := plot.New(), plotter.NewGrid()
	lines.Horizontal.Color, lines.Vertical.Color = nil, color.Gray{0xdd}
	p.Add(lines)
	var names []string
	for _, c := range slices.Backward(comparisons()) {
		peer, ok := c.bestPeer(r)
		if !ok || !c.charted {
			continue
		}
		speed, colour := c.ratios(r, nsPerOp, peer, c.ours), ourColour
		if speed.median() < 1 {
			colour = lossColour
		}
		var powers series
		for _, ratio := range speed {
			powers = append(powers, math.Log2(ratio))
		}
		addBar(p, len(names), powers, colour, times(speed.median()))
		names = append(names, c.work+", against "+fullName(peer))
	}
	if len(names) == 0 {
		return section{}
	}
	nameRows(p, names)
	p.X.Min, p.X.Max = min(p.X.Min, -1)-0.2, max(p.X.Max, 1)+0.2
	var ticks plot.ConstantTicks
	for power := math.Ceil(p.X.Min); power <= p.X.Max; power++ {
		ticks = append(ticks, plot.Tick{Value: power, Label: times(math.Exp2(power))})
	}
	p.X.Tick.Marker, p.X.Tick.Label.Font = ticks, sans(10)
	return section{"Operations a second in a tight loop, on two cores", "Right of 1x, offheap is faster.", len(names), []*plot.Plot{p}}
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func nameRows(p *plot.Plot, names []string) {
	p.NominalY(names...)
	p.Y.Min, p.Y.Max = -0.6, float64(len(names))-0.4
	p.Y.Tick.Label.Font = sans(10)
}

// addBar draws the median of some finite values, with a line for their range.
func addBar(p *plot.Plot, row int, values series, colour color.Color, caption string) {
	median, low, high, y := values.median(), slices.Min(values), slices.Max(values), float64(row)
	bar := must(plotter.NewBarChart(plotter.Values{median}, rowHeight*2/3))
	bar.Horizontal, bar.XMin, bar.Color, bar.LineStyle.Width = true, y, colour, 0
	whisker := must(plotter.NewXErrorBars(struct {
		plotter.XYs
		plotter.XErrors
	}{plotter.XYs{{X: median, Y: y}}, plotter.XErrors{{Low: median - low, High: high - median}}}))
	label := must(plotter.NewLabels(plotter.XYLabels{XYs: plotter.XYs{{X: max(high, 0), Y: y}}, Labels: []string{caption}}))
	label.Offset.X, label.TextStyle[0].Font, label.TextStyle[0].YAlign = 5, sans(10), text.YCenter
	p.Add(bar, whisker, label)
}
