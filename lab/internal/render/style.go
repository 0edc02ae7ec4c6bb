package render

import (
	"image/color"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Okabe and Ito's colours, which stay apart under the common kinds of colour
// blindness. The last four are Paul Tol's. Shapes, and the order of bars, say the same again without colour.
var (
	palette = []color.RGBA{
		{0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x72, 0xb2, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x00, 0x9e, 0x73, 0xff},
		{0x99, 0x99, 0x99, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0xcc, 0x79, 0xa7, 0xff}, {0x00, 0x00, 0x00, 0xff},
		{0x99, 0x99, 0x33, 0xff}, {0x88, 0x22, 0x55, 0xff}, {0x33, 0x22, 0x88, 0xff}, {0x44, 0xaa, 0x99, 0xff},
	}
	shapes = []draw.GlyphDrawer{
		draw.CircleGlyph{}, draw.BoxGlyph{}, polygon{3, 90}, polygon{4, 0}, polygon{3, 270}, polygon{3, 0}, polygon{3, 180},
	}
)

// A polygon is a solid glyph. Plot has only three, and its hollow ones are faint.
type polygon struct{ corners, degrees float64 }

func (p polygon) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, centre vg.Point) {
	var outline []vg.Point
	for corner := 0.0; corner < p.corners; corner++ {
		sin, cos := math.Sincos(2 * math.Pi * (corner/p.corners + p.degrees/360))
		outline = append(outline, centre.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(1.3*style.Radius)))
	}
	c.FillPolygon(style.Color, outline)
}

// A wardrobe has the style of each series of a page, which is its place in the palette and among the shapes.
type wardrobe map[string]int

func newWardrobe(regulars []string, charts []Chart) wardrobe {
	var all cast
	for _, chart := range charts {
		for _, point := range chart.Points {
			all.number(point.Series)
		}
	}
	w := wardrobe{}
	give := func(name string, style int) {
		if _, has := w[name]; !has && style >= 0 && !slices.Contains(slices.Collect(maps.Values(w)), style) {
			w[name] = style
		}
	}
	for _, name := range all {
		give(name, slices.Index(regulars, name))
	}
	for _, name := range all {
		give(name, slices.Index(regulars, name[strings.LastIndexByte(name, '/')+1:]))
	}
	for _, name := range all { // the others begin with the colours that no regular has
		for n := range len(palette) + len(all) {
			if style := n; n < len(palette) {
				give(name, (len(regulars)+style)%len(palette))
			} else {
				give(name, style)
			}
		}
	}
	return w
}
