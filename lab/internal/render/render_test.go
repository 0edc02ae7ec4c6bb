package render

import (
	"encoding/xml"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFigures(t *testing.T) {
	for x, want := range map[float64]string{0: "0.00", 1.234: "1.23", 9.996: "10.0", 99.96: "100", 999.6: "1.00k", -12_345: "-12.3k", 5.5e7: "55.0M", 2e12: "2000G"} {
		assert.Equal(t, want, Figure(x))
	}
	for n, want := range map[int]string{0: "0", 999: "999", 1000: "1,000", 12_005_006: "12,005,006"} {
		assert.Equal(t, want, Count(n))
	}
}

func TestCSVTextIsNeverAFormula(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@SUM(A1)": "'@SUM(A1)", "  =1": "'  =1",
		"\t=1": "\ufffd=1", "\r=1": "\ufffd=1", "two-lock": "two-lock", "": "",
	} {
		assert.Equal(t, want, CSVText(text))
	}
}

func TestTableAlignsLabelsLeftAndFiguresRight(t *testing.T) {
	table := Table{Title: "T", Header: []string{"name", "n"}, Labels: 1, Blocks: [][][]string{{{"a", "±10"}, {"b\x1b[2J", "2"}}, {{"c", "3"}}}}
	assert.Equal(t, "T\n\nname     n\na      ±10\nb\ufffd[2J    2\n\nc        3\n", table.String())
}

func TestChartsOfAwkwardDataAreWellFormed(t *testing.T) {
	const hostile = `</text></svg><script>alert(1)</script>&`
	var crowd []Point
	for i := range 30 {
		crowd = append(crowd, Point{Series: Count(i), Category: hostile[:i+1], Y: float64(i)})
	}
	for name, points := range map[string][]Point{
		"one zero":  {{Series: hostile}},
		"a bar":     {{Series: hostile, Category: hostile}},
		"negative":  {{X: 1, Y: -5, Low: -9, High: 2}, {X: 2, Y: -1}},
		"very wide": {{X: 1e-3, Y: 1}, {X: 1e9, Y: 1e12}},
		"a crowd":   crowd,
	} {
		for _, log := range []bool{false, true} {
			svg, err := Chart{X: Axis{Log: log && points[0].Category == ""}, Y: Axis{Label: hostile, Log: log}, Points: points}.svg(wardrobe{})
			require.NoError(t, err, name)
			assert.NotRegexp(t, "NaN|Inf|<script", svg, name)
			for decoder := xml.NewDecoder(strings.NewReader(svg)); err == nil; {
				_, err = decoder.Token()
			}
			assert.Equal(t, io.EOF, err, name)
		}
	}
}

func TestAChartWithNoPointsIsLeftOut(t *testing.T) {
	var page strings.Builder
	require.NoError(t, Page{Charts: []Chart{{Title: "empty"}}}.WriteHTML(&page))
	assert.NotContains(t, page.String(), "<figure")
}
