package lab

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/offheap/offheap/lab/internal/render"
)

const leakNote = "Leak never frees, so it does no reclamation but every new node is cold in the cache. " +
	"A time under 1.00x means that reuse saves more than the scheme costs."

func showComparison(results []Result) render.Page {
	page := render.Page{Title: "Structures and reclamation schemes, compared", Facts: workloadFacts(results)}
	if len(results) == 0 {
		return page
	}
	figures := []column{throughputColumn}
	if slices.ContainsFunc(results, func(r Result) bool { return r.VsHazard != Estimate{} }) {
		figures = append(figures, vsHazardColumn)
	}
	if slices.ContainsFunc(results, func(r Result) bool { return r.VsLeak != Estimate{} }) {
		figures, page.Notes = append(figures, costColumn), []string{leakNote}
	}
	figures = slices.Concat(figures, latencyColumns, []column{unreclaimedColumn})
	if slices.ContainsFunc(results, func(r Result) bool { return r.Scanners > 0 }) {
		figures = append(figures, scannedColumn)
	}

	setting := settingIn(results)
	for _, group := range groupsOf(results, setting) {
		page.Tables = append(page.Tables, listTable("With "+setting(group[0]), groupsOf(group, Result.structure), []column{structureColumn, schemeColumn}, figures))
	}
	last := lastSettings(results, setting)
	with, nothing := " with "+commonSetting(last, setting), func(Result) string { return "" }
	page.Opening = render.Section{Sentences: conclusions(last, setting), Tables: []render.Table{
		overview("Time for an operation"+with, last, Result.briefTime, nothing),
	}}
	if weighed := resultsWhere(last, Result.hasGarbageFigure); len(weighed) > 0 {
		page.Opening.Tables = append(page.Opening.Tables, overview("Peak garbage"+with, weighed, Result.briefGarbage, nothing))
	}
	const heading = "All structures"
	if b, ok := baselineOf(results); ok {
		page.Summary = b.summary(results)
		page.Charts = append(page.Charts, render.Chart{
			Heading: heading,
			Title:   "Time over that of " + b.name + "," + with + " (lower is better)",
			Y:       render.Axis{Label: "times as long", Log: true, Floor: 0.1},
			Points:  pointsOf(resultsWhere(last, b.covers), Result.series, inCategory(Result.structure), b.cost),
		})
	}
	tail := tailChart("Tail latency"+with, last)
	tail.Heading = heading
	page.Charts = append(page.Charts, garbageChart(render.Chart{Heading: heading, Title: "Peak garbage" + with}, last, inCategory(Result.structure)), tail)
	for _, group := range groupsOf(results, Result.structure) {
		page.Charts = append(page.Charts, sweepCharts(group)...)
	}
	return page
}

// sweepCharts draws one structure. The dimension with the most values gets charts for every setting of the others, so
// that each result is drawn. Each other dimension gets them for the last setting only.
func sweepCharts(results []Result) (charts []render.Chart) {
	swept, name := sweptIn(results), results[0].Structure
	lines := slices.DeleteFunc(slices.Clone(swept), func(d dimension) bool { return d.axis == "" })
	if len(lines) == 0 {
		return []render.Chart{{
			Heading: "Each structure", Title: name + ": throughput (higher is better)", Y: throughputAxis,
			Points: pointsOf(results, Result.series, inCategory(settingIn(results)), Result.throughput),
		}}
	}
	slices.SortStableFunc(lines, func(a, b dimension) int { return b.valuesIn(results) - a.valuesIn(results) })
	for i, d := range lines {
		rest := settingBy(without(swept, d))
		groups := groupsOf(results, rest)
		if i > 0 {
			groups = groups[len(groups)-1:]
		}
		for _, group := range groups {
			charts = append(charts, d.lineCharts(name, name+onlyIf(len(swept) > 1, " with "+rest(group[0])), group)...)
		}
	}
	return charts
}

// A baseline is the scheme that the others' costs are given against.
type baseline struct {
	name string
	cost func(Result) Estimate
}

// baselineOf prefers hazard pointers. It reports false if no scheme has anything to be compared with.
func baselineOf(results []Result) (baseline, bool) {
	for _, b := range []baseline{
		{"hazard", func(r Result) Estimate { return r.VsHazard }},
		{"leak", func(r Result) Estimate { return r.VsLeak }},
	} {
		if slices.ContainsFunc(results, func(r Result) bool { return b.covers(r) && r.Scheme != b.name }) {
			return b, true
		}
	}
	return baseline{}, false
}

func (b baseline) covers(r Result) bool { return b.cost(r) != Estimate{} }

// leavesOutBypassing reports whether there is work that uses the schemes, to take in place of work that does not.
func (b baseline) leavesOutBypassing(results []Result) bool {
	return slices.ContainsFunc(results, func(r Result) bool { return b.covers(r) && r.Scheme != b.name && !r.BypassesScheme })
}

// byScheme returns the results of each other scheme, from the lowest cost to the highest.
func (b baseline) byScheme(results []Result) [][]Result {
	isPicky := b.leavesOutBypassing(results)
	groups := groupsOf(resultsWhere(results, func(r Result) bool { return b.covers(r) && r.Scheme != b.name && !(isPicky && r.BypassesScheme) }), Result.scheme)
	for _, group := range groups {
		slices.SortStableFunc(group, func(x, y Result) int { return cmp.Compare(b.cost(x).Median, b.cost(y).Median) })
	}
	return groups
}

// across returns the median, the lowest and the highest cost of some sorted results.
func (b baseline) across(sorted []Result) Estimate {
	if len(sorted) == 0 {
		return Estimate{}
	}
	at := func(i int) float64 { return b.cost(sorted[i]).Median }
	return Estimate{(at((len(sorted)-1)/2) + at(len(sorted)/2)) / 2, at(0), at(len(sorted) - 1)}
}

// summary has a row for each scheme, and for each number of workers its costs over all structures.
func (b baseline) summary(results []Result) *render.Table {
	table := &render.Table{
		Title:  fmt.Sprintf("What each scheme costs: its time over that of %s, for the median structure that uses it, and from the lowest to the highest. Above 1.00x is slower.", b.name),
		Header: []string{"scheme"}, Labels: 1, Blocks: make([][][]string, 1),
	}
	byWorkers := groupsOf(results, Result.workers)
	for _, group := range byWorkers {
		table.Header = append(table.Header, "with "+group[0].workers())
	}
	table.Header = append(table.Header, "highest for")
	for _, sorted := range b.byScheme(results) {
		row := []string{sorted[0].Scheme}
		for _, group := range byWorkers {
			row = append(row, b.across(resultsWhere(sorted, func(r Result) bool { return r.Goroutines == group[0].Goroutines })).withRange("x"))
		}
		table.Blocks[0] = append(table.Blocks[0], append(row, sorted[len(sorted)-1].Structure))
	}
	return table
}

// workloadFacts has a line for each distinct workload, naming its structures. It leaves out what was swept.
func workloadFacts(results []Result) (facts []render.Fact) {
	fixed := []dimension{bySize, byReads, byKeys}
	for _, d := range []dimension{byBag, byPayload, byScanners} {
		if slices.ContainsFunc(results, func(r Result) bool { return d.of(r) != 0 }) {
			fixed = append(fixed, d)
		}
	}
	for _, d := range sweptIn(results) {
		fixed = without(fixed, d)
	}
	describe := func(r Result) string {
		return strings.TrimPrefix(settingBy(fixed)(r)+onlyIf(r.Workload == "pairs", ", inserts and removals in turn"), ", ")
	}
	for _, group := range groupsOf(results, describe) {
		if text := describe(group[0]); text != "" {
			facts = append(facts, render.Fact{Name: "workload", Value: namesOf(group, Result.structure) + ": " + text})
		}
	}
	if len(results) > 0 && !slices.ContainsFunc(results, func(r Result) bool { return !r.Stall }) {
		facts = append(facts, render.Fact{Name: "stall", Value: "one more goroutine is parked in mid-operation, holding a node"})
	}
	return facts
}
