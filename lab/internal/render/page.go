package render

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"strings"
)

// A Page is a report, ready to be shown.
type Page struct {
	Title   string
	Opening Section // what an HTML page begins with
	Summary *Table  // the answer, if there is a short one
	Facts   []Fact
	Charts  []Chart
	Tables  []Table
	Notes   []string
	// Regulars names series that have the same colour on every page. The first series called "x/name" gets that colour too.
	Regulars []string
}

// A Section is some sentences and tables.
type Section struct {
	Sentences []string
	Tables    []Table
}

// A Fact is one line about how a report was made.
type Fact struct{ Name, Value string }

// String returns all but the charts, for a terminal. The tables come last, and the summary last
// of all, since the end is what stays on the screen.
func (p Page) String() string {
	var text strings.Builder
	text.WriteString(Wrap(p.Title) + "\n\n")
	for _, fact := range p.Facts {
		fmt.Fprintf(&text, "%-9s %s\n", fact.Name, Printable(fact.Value))
	}
	for _, note := range p.Notes {
		text.WriteString("\n" + Wrap(note) + "\n")
	}
	for _, table := range p.Tables {
		text.WriteString("\n" + table.String())
	}
	if p.Summary != nil {
		text.WriteString("\n" + p.Summary.String())
	}
	return text.String()
}

//go:embed page.html
var pageSource string

// WriteHTML writes one file that needs nothing else, and runs no script.
func (p Page) WriteHTML(w io.Writer) error {
	type figure struct {
		Heading, Title string
		Wide           bool
		SVG            template.HTML
	}
	var figures []figure
	styles, heading := newWardrobe(p.Regulars, p.Charts), ""
	for _, chart := range p.Charts {
		if len(chart.Points) == 0 {
			continue
		}
		svg, err := chart.svg(styles)
		if err != nil {
			return fmt.Errorf("drawing %q: %w", chart.Title, err)
		}
		figures = append(figures, figure{"", chart.Title, chart.widths() > 1, template.HTML(svg)}) // vgsvg escapes all text
		if chart.Heading != heading {
			figures[len(figures)-1].Heading, heading = chart.Heading, chart.Heading
		}
	}
	page, err := template.New("page").Funcs(template.FuncMap{"printable": Printable, "words": strings.Fields}).Parse(pageSource)
	if err != nil {
		return err
	}
	return page.Execute(w, struct {
		Page
		Figures []figure
	}{p, figures})
}
