// Package render turns tables and charts into text and HTML. It knows nothing of
// what they hold, and treats every string as a stranger's.
package render

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A Table is rows of text under a title.
type Table struct {
	Title  string
	Header []string
	Labels int // the leading columns that name a row; the rest are figures
	// Blocks are runs of rows that belong together.
	Blocks [][][]string
}

// Spans reports whether a cell is the last of a short row. Such a cell is a remark, which takes up the remaining columns.
func (t Table) Spans(row []string, i int) bool { return i == len(row)-1 && len(row) < len(t.Header) }

// String returns the table in aligned columns: labels to the left and figures to
// the right, which text/tabwriter cannot mix.
func (t Table) String() string {
	blocks := append([][][]string{{t.Header}}, t.Blocks...)
	widths := make([]int, len(t.Header))
	for _, block := range blocks {
		for _, row := range block {
			for i, cell := range row {
				if !t.Spans(row, i) {
					widths[i] = max(widths[i], utf8.RuneCountInString(cell))
				}
			}
		}
	}
	var text strings.Builder
	text.WriteString(Wrap(t.Title) + "\n\n")
	for b, block := range blocks {
		if b > 1 && len(block)+len(blocks[b-1]) > 2 {
			text.WriteString("\n")
		}
		for _, row := range block {
			var line strings.Builder
			for i, cell := range row {
				width := widths[i]
				if i < t.Labels || t.Spans(row, i) {
					width = -width
				}
				fmt.Fprintf(&line, "%*s  ", width, Printable(cell))
			}
			text.WriteString(strings.TrimRight(line.String(), " ") + "\n")
		}
	}
	return text.String()
}

// Wrap breaks a paragraph into lines that fit a terminal.
func Wrap(paragraph string) string {
	const width = 100
	var lines []string
	for _, word := range strings.Fields(Printable(paragraph)) {
		if last := len(lines) - 1; last >= 0 && utf8.RuneCountInString(lines[last]+word) < width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n")
}

// Printable replaces what could move a terminal's cursor or reorder a line.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

// CSVText makes a cell that a spreadsheet will not take for a formula.
func CSVText(s string) string {
	s = Printable(s)
	if trimmed := strings.TrimLeft(s, ` "`); trimmed != "" && strings.ContainsRune("=+-@", rune(trimmed[0])) {
		return "'" + s
	}
	return s
}

// Figure writes x to three significant digits, with k, M or G for thousands.
func Figure(x float64) string {
	x, prefix := inThousands(x)
	decimals := 0
	if size := math.Abs(x); size < 9.995 {
		decimals = 2
	} else if size < 99.95 {
		decimals = 1
	}
	return strconv.FormatFloat(x, 'f', decimals, 64) + prefix
}

func inThousands(x float64) (float64, string) {
	prefixes := []string{"", "k", "M", "G"}
	for len(prefixes) > 1 && math.Abs(x) >= 999.5 {
		x, prefixes = x/1000, prefixes[1:]
	}
	return x, prefixes[0]
}

// TwoDigits rounds x to two significant digits.
func TwoDigits(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 2, 64), 64)
	return rounded
}

// Brief writes x, which is not negative, to two significant digits. Each unit is a thousand times the one before.
func Brief(x float64, units ...string) string {
	x = TwoDigits(x)
	for len(units) > 1 && x >= 1000 {
		x, units = x/1000, units[1:]
	}
	decimals := 0
	if 0 < x && x < 1 {
		decimals = 2
	} else if 0 < x && x < 10 {
		decimals = 1
	}
	return strconv.FormatFloat(x, 'f', decimals, 64) + units[0]
}

// Count writes n, which is not negative, with commas between thousands.
func Count[N int | int64](n N) string {
	if n < 1000 {
		return strconv.Itoa(int(n))
	}
	return fmt.Sprintf("%s,%03d", Count(n/1000), n%1000)
}
