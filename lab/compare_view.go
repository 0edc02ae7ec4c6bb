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

	byWorkers := groupsOf(results, Result.workers)
	for _, group := range byWorkers {
		page.Tables = append(page.Tables, listTable("With "+group[0].workers(), groupsOf(group, Result.structure), []column{structureColumn, schemeColumn}, figures))
	}
	busiest := byWorkers[len(byWorkers)-1]
	if b, ok := baselineOf(results); ok {
		page.Summary = b.summary(byWorkers)
		page.Charts = append(page.Charts, render.Chart{
			Title:  fmt.Sprintf("Time over that of %s, with %s (lower is better)", b.name, busiest[0].workers()),
			Y:      render.Axis{Label: "times as long", Log: true, Floor: 0.1},
			Points: pointsOf(resultsWhere(busiest, b.covers), Result.series, inCategory(Result.structure), b.cost),
		})
	}
	for _, group := range groupsOf(results, Result.structure) {
		page.Charts = append(page.Charts, render.Chart{
			Title:  group[0].Structure + ": throughput (higher is better)",
			Y:      throughputAxis,
			Points: pointsOf(group, Result.series, inCategory(Result.workers), Result.throughput),
		})
	}
	page.Charts = append(page.Charts, tailChart("Tail latency with "+busiest[0].workers(), busiest), render.Chart{
		Title:  "Peak of unreclaimed nodes with " + busiest[0].workers(),
		Y:      unreclaimedAxis,
		Points: pointsOf(busiest, Result.series, inCategory(Result.structure), func(r Result) Estimate { return Estimate{Median: float64(r.PeakUnreclaimed)} }),
	})
	return page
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

// summary has a row for each scheme, and for each number of workers its costs over all structures.
func (b baseline) summary(byWorkers [][]Result) *render.Table {
	table := &render.Table{
		Title:  fmt.Sprintf("What each scheme costs: its time over that of %s, for the median structure, and from the lowest to the highest. Above 1.00x is slower.", b.name),
		Header: []string{"scheme"}, Labels: 1, Blocks: make([][][]string, 1),
	}
	for _, group := range byWorkers {
		table.Header = append(table.Header, "with "+group[0].workers())
	}
	table.Header = append(table.Header, "highest for")
	others := resultsWhere(slices.Concat(byWorkers...), func(r Result) bool { return b.covers(r) && r.Scheme != b.name })
	for _, ofScheme := range groupsOf(others, Result.scheme) {
		slices.SortStableFunc(ofScheme, func(x, y Result) int { return cmp.Compare(b.cost(x).Median, b.cost(y).Median) })
		row := []string{ofScheme[0].Scheme}
		for _, group := range byWorkers {
			var across Estimate
			if sorted := resultsWhere(ofScheme, func(r Result) bool { return r.Goroutines == group[0].Goroutines }); len(sorted) > 0 {
				at := func(i int) float64 { return b.cost(sorted[i]).Median }
				across = Estimate{(at((len(sorted)-1)/2) + at(len(sorted)/2)) / 2, at(0), at(len(sorted) - 1)}
			}
			row = append(row, across.withRange("x"))
		}
		table.Blocks[0] = append(table.Blocks[0], append(row, ofScheme[len(ofScheme)-1].Structure))
	}
	return table
}

// workloadFacts has a line for each distinct workload, naming its structures.
func workloadFacts(results []Result) (facts []render.Fact) {
	describe := func(r Result) string {
		if r.Workload == "pairs" {
			return counted(r.Size, "item") + ", inserts and removals in turn"
		}
		return fmt.Sprintf("%s, %d%% reads, %s keys", counted(r.Size, "item"), r.Reads, r.Workload)
	}
	for _, group := range groupsOf(results, describe) {
		var names []string
		for _, same := range groupsOf(group, Result.structure) {
			names = append(names, same[0].Structure)
		}
		facts = append(facts, render.Fact{Name: "workload", Value: strings.Join(names, ", ") + ": " + describe(group[0])})
	}
	if len(results) > 0 && !slices.ContainsFunc(results, func(r Result) bool { return !r.Stall }) {
		facts = append(facts, render.Fact{Name: "stall", Value: "one more goroutine is parked in mid-operation, holding a node"})
	}
	return facts
}
