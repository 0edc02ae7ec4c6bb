package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
)

// A grid is a table's rows, the heading first.
type grid [][]string

func (g grid) writeText(out io.Writer) error {
	aligned := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, row := range g {
		fmt.Fprintln(aligned, strings.Join(row, "\t"))
	}
	return aligned.Flush()
}

func (g grid) markdown() string {
	var text strings.Builder
	for i, row := range g {
		fmt.Fprintf(&text, "| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Fprintf(&text, "|%s\n", strings.Repeat("---|", len(row)))
		}
	}
	return text.String()
}

func spread(s series) string {
	if len(s) == 1 {
		return "one round"
	}
	return number(slices.Min(s)) + " to " + number(slices.Max(s))
}

// targetTable lists the targets that were measured, and counts the others.
func targetTable(r *results) grid {
	g, absent := grid{{"work", "figure", "target", "median", "range", "verdict"}}, 0
	for _, t := range targets() {
		figure, impl := t.evaluate(r)
		if len(figure) == 0 {
			absent++
			continue
		}
		if len(t.of) > 1 {
			t.against += " (" + impl + ")"
		}
		bound, verdict := t.judge(figure.median())
		g = append(g, []string{t.work, t.against, bound, t.format(figure.median()), spread(figure), verdict})
	}
	if absent > 0 {
		g = append(g, []string{fmt.Sprint(absent, " more"), "", "", "", "", "not run"})
	}
	return g
}

// A column shows one unit.
type column struct {
	heading, unit string
	cell          func(series) string
}

func medianOver(scale float64) func(series) string {
	return func(s series) string { return number(s.median() / scale) }
}

var columns = []column{
	{"million ops/s", nsPerOp, func(s series) string {
		rates := slices.Repeat(series{1e3}, len(s)).over(s)
		return number(rates.median()) + " (" + spread(rates) + ")"
	}},
	{"p99.9, ns", tailLatency, medianOver(1)},
	{"slowest share", slowestShare, medianOver(1)},
	// Only some rounds meet a collection, so the median would hide it.
	{"collector, % of a core", collectorCPU, func(s series) string { return fmt.Sprintf("%.1f", s.mean()) }},
	{"allocs/op", allocsPerOp, func(s series) string { return fmt.Sprintf("%.3f", s.median()) }},
	{"resident bytes an entry", residentPerEntry, medianOver(1)},
	{"mean bytes an entry", meanPerEntry, medianOver(1)},
	{"most bytes an entry", mostPerEntry, medianOver(1)},
	{"Go heap, MiB", goHeap, medianOver(1 << 20)},
	{"forced collection, ms", forcedCollection, medianOver(1e6)},
	{"longest Store, ms", longestStore, medianOver(1e6)},
	{"lookups that hit, %", lookupsHit, medianOver(1)},
	{"our cache's hits, %", ourHits, medianOver(1)},
	{"keys and values, % of resident memory", payloadShare, medianOver(1)},
	{"peak unreclaimed nodes", peakUnreclaimed, medianOver(1)},
	{"peak mapped over live", mappedOverLive, medianOver(1)},
}

// familyTable has a row for each subject, and the columns that the first one has.
func familyTable(r *results, subjects []subject) grid {
	shown := slices.DeleteFunc(slices.Clone(columns), func(c column) bool { return r.figures[subjects[0]][c.unit] == nil })
	g := grid{{"workload", "implementation"}}
	for _, c := range shown {
		g[0] = append(g[0], c.heading)
	}
	for _, s := range subjects {
		_, settings, _ := strings.Cut(s.workload, "/")
		row := []string{strings.ReplaceAll(settings, "/", " "), s.impl}
		for _, c := range shown {
			cell := ""
			if figure := r.figures[s][c.unit]; figure != nil {
				cell = c.cell(figure)
			}
			row = append(row, cell)
		}
		g = append(g, row)
	}
	return g
}

func writeMarkdown(out io.Writer, r *results) error {
	var text strings.Builder
	for _, c := range r.config {
		if c.File {
			fmt.Fprintf(&text, "- %s: %s\n", c.Key, c.Value)
		}
	}
	fmt.Fprintf(&text, "\n### Targets\n\n%s", targetTable(r).markdown())
	var families []string
	members := map[string][]subject{}
	for _, s := range r.subjects {
		name := family(s.workload)
		if members[name] == nil {
			families = append(families, name)
		}
		members[name] = append(members[name], s)
	}
	for _, name := range families {
		fmt.Fprintf(&text, "\n### %s\n\n%s", name, familyTable(r, members[name]).markdown())
	}
	_, err := io.WriteString(out, text.String())
	return err
}
