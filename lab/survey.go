package lab

import (
	"math"
	"slices"

	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/measure"
	"github.com/offheap/offheap/lab/internal/render"
)

const surveyName = "survey"

// A surveyPart varies one thing about a workload that all parts share.
type surveyPart struct {
	name, heading string
	over          dimension
	values        func(cores int) []int
	vary          func(load *measure.Workload, value int)
}

func surveyParts() []surveyPart {
	always := func(values ...int) func(int) []int { return func(int) []int { return values } }
	return []surveyPart{
		{"goroutines", "Goroutines, up to one for each core", byGoroutines, upTo, func(w *measure.Workload, n int) { w.Goroutines = n }},
		{"reads", "The share of reads", byReads, always(0, 50, 90, 99), func(w *measure.Workload, n int) { w.Reads = n }},
		{"size", "Size", bySize, always(100, 1000, 10_000, 100_000), func(w *measure.Workload, n int) { w.Size = n }},
		{"oversubscription", "More threads than cores, so that the kernel preempts operations", byGoroutines,
			func(cores int) []int { return []int{cores, 2 * cores, 4 * cores} },
			func(w *measure.Workload, n int) { w.Goroutines, w.Threads = min(n, mostWorkers), true }},
		{"long-readers", "Long readers beside workers that only update", byScanners,
			func(cores int) []int { return append([]int{0}, upTo(max(cores/2, 1))...) },
			func(w *measure.Workload, n int) {
				w.Scanners, w.Goroutines, w.Reads, w.Size = n, max(w.Goroutines/2, 1), 0, 100_000
			}},
		{"stall", "One stalled reader", byStall, always(0), func(w *measure.Workload, _ int) { w.Stall = true }},
	}
}

// upTo returns at most five numbers from 1 to most, evenly spaced by their ratios.
func upTo(most int) []int {
	const steps = 4
	var values []int
	for step := range steps + 1 {
		values = append(values, int(math.Round(math.Pow(float64(most), float64(step)/steps))))
	}
	return slices.Compact(values)
}

func surveyCases(r *roster) (groups [][]measure.Case) {
	var structures []catalog.Structure
	for _, pair := range r.pairs("queue", "set", "set-harris", "hashmap-linked", "skiplist") {
		structures = append(structures, pair.Structure)
	}
	if r.err != nil {
		return nil
	}
	all := catalog.Pairs(structures, catalog.AllSoundSchemes())
	for _, part := range surveyParts() {
		var loads []measure.Workload
		for _, value := range part.values(usableCores()) {
			load := measure.Workload{Goroutines: usableCores(), Size: defaultSize, Reads: 50, Settles: true, Part: part.name}
			part.vary(&load, value)
			loads = append(loads, load)
		}
		pairs := all
		if part.over.key == byReads.key || part.over.key == byScanners.key {
			pairs = slices.DeleteFunc(slices.Clone(all), func(p catalog.Pair) bool { return !measure.Case{Pair: p}.HasLookups() })
		}
		groups = append(groups, sweep(pairs, loads)...)
	}
	return groups
}

func showSurvey(results []Result) (page render.Page) {
	page.Notes = []string{"Each part varies one thing. Otherwise there is a worker for each core, and a structure holds 1,000 items. Sets and maps get 50% reads, " +
		"with uniform keys. Beside long readers, half of the cores have workers, and maps hold 100,000 items. A list never holds more than 10,000.", leakNote}
	for _, part := range surveyParts() {
		ofPart := resultsWhere(results, func(r Result) bool { return r.Part == part.name })
		for _, group := range groupsOf(ofPart, Result.structure) {
			page.Charts = append(page.Charts, part.charts(group)...)
		}
		if len(ofPart) > 0 {
			figures := []column{{"", func(r Result) string { return r.briefTime() + " " + r.briefGarbage() }}}
			page.Tables = append(page.Tables, crossTable(part.heading+": time for an operation, and peak garbage",
				groupsOf(ofPart, Result.structure), []column{structureColumn, schemeColumn}, part.over.words, figures))
		}
	}
	return page
}

func (p surveyPart) charts(results []Result) []render.Chart {
	name := results[0].Structure
	if p.over.axis == "" {
		chart := timelineChart(name+": unreclaimed nodes", results, Result.series)
		chart.Heading = p.heading
		return []render.Chart{chart}
	}
	charts := p.over.lineCharts(p.heading, name, results)
	if scanned := resultsWhere(results, func(r Result) bool { return r.ScannedPerSec != Estimate{} }); len(scanned) > 0 {
		charts = append(charts, render.Chart{
			Heading: p.heading, Title: name + ": the long readers' throughput (higher is better)", Y: render.Axis{Label: "items read per second"},
			Points: pointsOf(scanned, Result.series, inCategory(byScanners.words), func(r Result) Estimate { return r.ScannedPerSec }),
		})
	}
	return charts
}
