package render

import (
	"cmp"
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"
)

// scale sets the ranges and the ticks, once the data is in.
func (c Chart) scale(p *plot.Plot, categories cast) {
	c.Y.scale(&p.Y)
	if len(categories) == 0 {
		c.X.scale(&p.X)
		if xs := c.distinctXs(); len(xs) <= mostMarkedPoints && c.X.Floor == 0 {
			c.X.tickAt(&p.X, xs)
		}
		return
	}
	var ticks plot.ConstantTicks
	for i, name := range categories {
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: label(name)})
	}
	p.X.Tick.Marker, p.X.Min, p.X.Max = ticks, -0.5, float64(len(categories))-0.5
	if c.Y.Log {
		p.Add(dividers(len(categories)))
	}
}

// dividers are faint lines between so many categories, whose dots would mingle.
type dividers int

func (n dividers) Plot(c draw.Canvas, p *plot.Plot) {
	xOf, _ := p.Transforms(&c)
	for i := range n - 1 {
		x := xOf(float64(i) + 0.5)
		c.StrokeLine2(draw.LineStyle{Color: color.Gray{Y: 0xb0}, Width: 0.5}, x, c.Min.Y, x, c.Max.Y)
	}
}

func (c Chart) distinctXs() (xs []float64) {
	for _, point := range c.Points {
		xs = append(xs, point.X)
	}
	slices.Sort(xs)
	return slices.Compact(xs)
}

// position takes the logarithms here, since plot.LogScale leaves room for the
// axis's label as if the scale were linear, and so squashes the chart.
func (a Axis) position(x float64) float64 {
	if a.Log {
		return math.Log10(max(x, cmp.Or(a.Floor, 1)))
	}
	return x
}

// scale starts a linear axis at zero, and gives a logarithmic one whole decades.
func (a Axis) scale(axis *plot.Axis) {
	if !a.Log {
		axis.Min = min(axis.Min, 0)
		if axis.Max *= 1.04; axis.Max <= 0 {
			axis.Max = 1
		}
		axis.Tick.Marker = figures{}
		return
	}
	axis.Min = math.Floor(axis.Min)
	axis.Max = max(math.Ceil(axis.Max), axis.Min+1)
	var ticks plot.ConstantTicks
	for decade := axis.Min; decade <= axis.Max; decade++ {
		ticks = append(ticks, plot.Tick{Value: decade, Label: tickLabel(math.Pow(10, decade))})
	}
	axis.Tick.Marker = ticks
}

// tickAt puts a tick at each of some ascending values. It labels those that are far enough apart for the labels not to touch.
func (a Axis) tickAt(axis *plot.Axis, values []float64) {
	const mostLabels = 10
	if first, last := a.position(values[0]), a.position(values[len(values)-1]); first < last {
		axis.Min, axis.Max = first-(last-first)/25, last+(last-first)/25
	}
	var ticks plot.ConstantTicks
	labelled := math.Inf(1)
	for _, value := range slices.Backward(values) {
		tick := plot.Tick{Value: a.position(value)}
		if labelled-tick.Value >= (axis.Max-axis.Min)/mostLabels {
			tick.Label, labelled = tickLabel(value), tick.Value
		}
		ticks = append(ticks, tick)
	}
	axis.Tick.Marker = ticks
}

// figures are plot's usual ticks with shorter labels.
type figures struct{}

func (figures) Ticks(low, high float64) []plot.Tick {
	ticks := plot.DefaultTicks{}.Ticks(low, high)
	for i, tick := range ticks {
		if !tick.IsMinor() {
			ticks[i].Label = tickLabel(tick.Value)
		}
	}
	return ticks
}

// tickLabel writes 0.005, 20 or 3M.
func tickLabel(x float64) string {
	x, prefix := inThousands(x)
	return strconv.FormatFloat(x, 'g', 4, 64) + prefix
}

// label shortens a name to what a chart has room for. The table has it in full.
func label(name string) string {
	runes := []rune(Printable(name))
	if len(runes) > longestLabel {
		runes = append(runes[:longestLabel-1], '…')
	}
	return string(runes)
}
