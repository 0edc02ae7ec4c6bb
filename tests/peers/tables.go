package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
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

// number keeps two significant digits.
func number(value float64) string {
	if value == 0 || math.IsInf(value, 0) || math.IsNaN(value) {
		return fmt.Sprint(value)
	}
	rounded := must(strconv.ParseFloat(strconv.FormatFloat(value, 'e', 1, 64), 64))
	decimals := 1 - int(math.Floor(math.Log10(math.Abs(rounded))))
	return strconv.FormatFloat(rounded, 'f', max(decimals, 0), 64)
}

// A column shows one unit.
type column struct {
	heading, unit string
	cell          func(series) string
}

func medianOver(scale float64) func(series) string {
	return func(s series) string { return number(s.median() / scale) }
}

func withSpreadOver(scale float64) func(series) string {
	return func(s series) string {
		scaled := s.over(slices.Repeat(series{scale}, len(s)))
		return number(scaled.median()) + " (" + spread(scaled) + ")"
	}
}

var columns = []column{
	{"p50, ms", medianResponse, medianOver(1e6)},
	{"p99, ms", slowResponse, medianOver(1e6)},
	{"p99.9, ms", tailResponse, withSpreadOver(1e6)},
	{"machine stalled, ms", machineStall, withSpreadOver(1e6)},
	{"tries", tries, func(s series) string { return number(s.mean()) }},
	{"save, s", saveTime, withSpreadOver(1e9)},
	{"load, s", loadTime, withSpreadOver(1e9)},
	{"peak Go heap, MB", peakGoHeap, medianOver(1e6)},
	{"CPU a request, µs", requestCPU, withSpreadOver(1e3)},
	{"peak resident, GB", peakResident, medianOver(1e9)},
	{"garbage a request, KiB", requestGarbage, medianOver(1 << 10)},
	{"collections", collections, medianOver(1)},
	{"million ops/s", nsPerOp, func(s series) string { return withSpreadOver(1)(slices.Repeat(series{1e3}, len(s)).over(s)) }},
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

// families returns the subjects by the first part of their workload's name, and those names in order.
func families(r *results) (names []string, members map[string][]subject) {
	members = map[string][]subject{}
	for _, s := range r.subjects {
		name := family(s.workload)
		if members[name] == nil {
			names = append(names, name)
		}
		members[name] = append(members[name], s)
	}
	return names, members
}

// writeSummary writes the service, if it was measured, and the comparisons.
func writeSummary(out io.Writer, r *results) error {
	_, members := families(r)
	if stores := members[family(serviceName)]; stores != nil {
		if err := append(familyTable(r, stores), nil).writeText(out); err != nil {
			return err
		}
	}
	if g := comparisonTable(r); len(g) > 1 {
		return g.writeText(out)
	}
	_, err := fmt.Fprintln(out, "No comparison has all its sides. -from FILE -markdown shows every result.")
	return err
}

func writeMarkdown(out io.Writer, r *results) error {
	var text strings.Builder
	for _, c := range r.config {
		if c.File {
			fmt.Fprintf(&text, "- %s: %s\n", c.Key, c.Value)
		}
	}
	fmt.Fprintf(&text, "\n### Against the best peer\n\n%s", comparisonTable(r).markdown())
	names, members := families(r)
	for _, name := range names {
		fmt.Fprintf(&text, "\n### %s\n\n%s", name, familyTable(r, members[name]).markdown())
	}
	_, err := io.WriteString(out, text.String())
	return err
}
