package render

import (
	"cmp"
	"image/color"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A Chart shows series of points with their spread. Points with a Category are
// drawn as bars, or as dots on a logarithmic scale; others are joined by lines.
type Chart struct {
	Heading string // of the run of charts that it belongs to, if any
	Title   string
	X, Y    Axis
	Points  []Point
}

// An Axis has a label that names its unit.
type Axis struct {
	Label string
	Log   bool // values under Floor are drawn at Floor
	Floor float64
}

// A Point is one figure. Low and High are equal if it has no spread.
type Point struct {
	Series, Category string
	X, Y, Low, High  float64
}

const (
	chartWidth, chartHeight vg.Length = 460, 250
	lettersAcross                     = 56 // of category names, side by side
	longestLabel                      = 28
	mostMarkedPoints                  = 12
)

// A cast numbers names in the order of their appearance.
type cast []string

func (c *cast) number(name string) int {
	if !slices.Contains(*c, name) {
		*c = append(*c, name)
	}
	return slices.Index(*c, name)
}

func (c Chart) names() (series, categories cast) {
	for _, point := range c.Points {
		series.number(point.Series)
		if point.Category != "" {
			categories.number(point.Category)
		}
	}
	return series, categories
}

// widths returns how many ordinary widths the chart's categories need.
func (c Chart) widths() int {
	_, categories := c.names()
	letters := 0
	for _, name := range categories {
		letters = max(letters, utf8.RuneCountInString(label(name)))
	}
	return 1 + letters*len(categories)/(lettersAcross+letters)
}

// svg draws a chart that has points, as an element for an HTML page.
func (c Chart) svg(styles wardrobe) (string, error) {
	series, categories := c.names()
	p, legend := c.frame()
	legendWidth := vg.Length(0)
	for _, name := range series {
		thumbnails, err := c.addSeries(p, name, styles[name], series, categories)
		if err != nil {
			return "", err
		}
		legend.Add(label(name), thumbnails...)
		legendWidth = max(legendWidth, legend.TextStyle.Width(label(name))+legend.ThumbnailWidth+16)
	}
	c.scale(p, categories)

	width, height := chartWidth, chartHeight
	if c.widths() > 1 {
		width *= 2
	}
	if c.widths() > 2 {
		height *= 1.5
		p.X.Tick.Label.Rotation, p.X.Tick.Label.XAlign, p.X.Tick.Label.YAlign = math.Pi/2, text.XRight, text.YCenter
	}
	canvas := vgsvg.New(width, height)
	whole := draw.Crop(draw.New(canvas), 2, 0, 2, -6)
	p.Draw(draw.Crop(whole, 0, -legendWidth, 0, 0))
	legend.Draw(draw.Crop(whole, width-legendWidth+8, 0, 0, 0))
	var document strings.Builder
	if _, err := canvas.WriteTo(&document); err != nil {
		return "", err
	}
	_, element, _ := strings.Cut(document.String(), "<svg") // drops the XML prologue
	return "<svg" + element, nil
}

func (c Chart) frame() (*plot.Plot, plot.Legend) {
	p, legend := plot.New(), plot.NewLegend()
	p.X.Label.Text, p.Y.Label.Text = c.X.Label, c.Y.Label
	legend.Top, legend.Left, legend.Padding, legend.ThumbnailWidth = true, true, 4, 14
	for _, style := range []*text.Style{&p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &legend.TextStyle} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 10}
	}
	p.X.Label.Padding, p.Y.Label.Padding = 4, 4
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{Y: 0xc8}
	p.Add(grid)
	return p, legend
}

// addSeries draws one series, and returns what stands for it in the legend.
func (c Chart) addSeries(p *plot.Plot, name string, style int, series, categories cast) ([]plot.Thumbnailer, error) {
	var data struct {
		plotter.XYs
		plotter.YErrors
	}
	width := 0.8 / float64(len(series))
	for _, point := range slices.SortedStableFunc(slices.Values(c.Points), func(a, b Point) int { return cmp.Compare(a.X, b.X) }) {
		if point.Series != name {
			continue
		}
		x, y := c.X.position(point.X), c.Y.position(point.Y)
		if len(categories) > 0 {
			x = float64(categories.number(point.Category)) - 0.4 + width*(float64(series.number(name))+0.5)
		}
		var spread struct{ Low, High float64 }
		if point.Low < point.High {
			spread.Low, spread.High = y-c.Y.position(point.Low), c.Y.position(point.High)-y
		}
		data.XYs, data.YErrors = append(data.XYs, plotter.XY{X: x, Y: y}), append(data.YErrors, spread)
	}
	line, marks, err := plotter.NewLinePoints(data)
	if err != nil {
		return nil, err
	}
	whiskers, err := plotter.NewYErrorBars(data)
	if err != nil {
		return nil, err
	}
	ink := palette[style%len(palette)]
	line.Color, line.Width = ink, 1.5
	marks.GlyphStyle = draw.GlyphStyle{Color: ink, Radius: 3, Shape: shapes[style%len(shapes)]}
	whiskers.Color, whiskers.Width, whiskers.CapWidth = ink, 0.8, 4
	if !slices.ContainsFunc(data.YErrors, func(e struct{ Low, High float64 }) bool { return e.Low+e.High > 0 }) {
		whiskers.CapWidth = 0
	}

	switch {
	case len(categories) == 0:
		if len(marks.XYs) > mostMarkedPoints {
			marks.XYs = marks.XYs[len(marks.XYs)-1:]
		}
		p.Add(line, whiskers, marks)
		return []plot.Thumbnailer{line, marks}, nil
	case c.Y.Log:
		p.Add(whiskers, marks)
		return []plot.Thumbnailer{marks}, nil
	}
	var outlines []plotter.XYer
	for _, top := range data.XYs {
		left, right := top.X-width*0.45, top.X+width*0.45
		outlines = append(outlines, plotter.XYs{{X: left}, {X: left, Y: top.Y}, {X: right, Y: top.Y}, {X: right}})
	}
	bars, err := plotter.NewPolygon(outlines...)
	if err != nil {
		return nil, err
	}
	bars.Color, bars.Width, whiskers.Color = ink, 0, color.Gray{Y: 0x20}
	p.Add(bars, whiskers)
	return []plot.Thumbnailer{bars}, nil
}
