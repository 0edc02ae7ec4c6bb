package lab

import (
	"fmt"
	"slices"

	"github.com/offheap/offheap/lab/internal/measure"
	"github.com/offheap/offheap/lab/internal/render"
)

var pairColumn = column{"structure", Result.pair}

func showQueues(results []Result) render.Page {
	threads := func(r Result) string { return counted(r.Goroutines, "thread") }
	netPair := func(r Result) Estimate { return r.NetPair }
	queues := resultsWhere(results, func(r Result) bool { return r.NetPair != Estimate{} })
	control := resultsWhere(results, func(r Result) bool { return r.Structure == otherWorkAlone })
	cell := func(r Result) string {
		e := r.NetPair
		if r.Structure == otherWorkAlone {
			e = r.timePerOp(2e9)
		}
		return fmt.Sprintf("%.0f (%.0f to %.0f)", e.Median, e.Low, e.High) // a difference can be negative
	}
	return render.Page{
		Notes: []string{"Each OS thread enqueues, does other work, dequeues and does other work, on a queue that starts empty. " +
			"With more threads than cores, the kernel preempts them, lock holders too. " +
			"The other work is timed alone in the same rounds, and subtracted."},
		Tables: []render.Table{
			crossTable("Net nanoseconds of elapsed time per enqueue and dequeue", [][]Result{queues, control}, []column{pairColumn}, threads, []column{{"", cell}}),
		},
		Charts: []render.Chart{{
			Title:  "Net time per enqueue and dequeue (lower is better)",
			Y:      render.Axis{Label: "nanoseconds"},
			Points: pointsOf(queues, Result.pair, inCategory(threads), netPair),
		}},
	}
}

// timePerOp is in units of which a second has so many.
func (r Result) timePerOp(second float64) Estimate {
	if !r.timed() {
		return Estimate{}
	}
	return Estimate{second / r.OpsPerSec, second / r.OpsPerSecHigh, second / r.OpsPerSecLow}
}

func showExhaustion(results []Result) render.Page {
	outcome := column{"outcome", func(r Result) string {
		if r.Full {
			return "ran dry"
		}
		return "kept going"
	}}
	passed := column{"items passed, all rounds", func(r Result) string { return render.Count(r.Ops / 2) }}
	return render.Page{
		Notes: []string{fmt.Sprintf("The queue never holds more than %d items, and may map what %s nodes take. "+
			"One dequeuer is parked, holding a node, while two goroutines enqueue and dequeue in turn.", exhaustionItems, render.Count(exhaustionNodes))},
		Tables: []render.Table{listTable("Under a stalled reader", [][]Result{results}, []column{pairColumn, outcome}, []column{passed, unreclaimedColumn})},
		Charts: []render.Chart{timelineChart("Nodes that cannot be reused (a line that ends early ran dry)", results, Result.pair)},
	}
}

func showLongLists(results []Result) render.Page {
	page := render.Page{Notes: []string{fmt.Sprintf("%d goroutines share a fixed number of updates at random places in a list. "+
		"Time is measured on all cores. Visits and retries are counted as in the paper's simulation, "+
		"with the goroutines taking turns of %d links on average on one processor, so they do not depend on the machine.", longListWorkers, measure.MeanSlice)}}
	workload := func(r Result) string { return r.Workload }
	for _, figure := range []struct {
		title, unit string
		sliced      bool
		of          func(Result) Estimate
	}{
		{"Time per update", "microseconds", false, func(r Result) Estimate { return r.timePerOp(1e6) }},
		{"Visits per update", "nodes", true, func(r Result) Estimate { return Estimate{r.Visited, r.Visited, r.Visited} }},
		{"Retries per update", "retries", true, func(r Result) Estimate { return Estimate{r.Retries, r.Retries, r.Retries} }},
	} {
		blocks := groupsOf(resultsWhere(results, func(r Result) bool { return r.Sliced == figure.sliced }), workload)
		cell := func(r Result) string {
			if figure.sliced {
				return render.Figure(figure.of(r).Median)
			}
			return figure.of(r).withRange("")
		}
		page.Tables = append(page.Tables, crossTable(figure.title+" ("+figure.unit+")", blocks,
			[]column{{"updates", workload}, pairColumn}, func(r Result) string { return counted(r.Size, "item") }, []column{{"", cell}}))
		for _, block := range blocks {
			page.Charts = append(page.Charts, render.Chart{
				Title:  figure.title + ": " + block[0].Workload,
				X:      render.Axis{Label: "items in the list"},
				Y:      render.Axis{Label: figure.unit},
				Points: pointsOf(block, Result.pair, atX(func(r Result) int { return r.Size }), figure.of),
			})
		}
	}
	return page
}

func showContainsRatio(results []Result) render.Page {
	page := render.Page{
		Tables: []render.Table{crossTable("Operations per second", [][]Result{results}, []column{pairColumn},
			func(r Result) string { return fmt.Sprintf("%d%% reads", r.Reads) }, []column{{"", throughputColumn.cell}})},
		Charts: []render.Chart{{
			Title:  "Throughput over the share of reads (higher is better)",
			X:      render.Axis{Label: "contains, percent of operations"},
			Y:      throughputAxis,
			Points: pointsOf(results, Result.structure, atX(func(r Result) int { return r.Reads }), Result.throughput),
		}},
	}
	if len(results) > 0 {
		page.Facts = []render.Fact{{Name: "workload", Value: fmt.Sprintf("%s, %s, uniform keys", results[0].workers(), counted(results[0].Size, "item"))}}
	}
	return page
}

func showSchemes(results []Result) render.Page {
	page := render.Page{Facts: workloadFacts(results), Notes: []string{leakNote}}
	reader := byStall.words
	for _, group := range groupsOf(results, Result.structure) {
		name := group[0].Structure
		page.Charts = append(page.Charts,
			render.Chart{Title: name + ": throughput (higher is better)", Y: throughputAxis, Points: pointsOf(group, Result.scheme, inCategory(reader), Result.throughput)},
			timelineChart(name+": unreclaimed nodes under a stalled reader", group, Result.scheme))
	}
	figures := slices.Concat([]column{throughputColumn, costColumn}, latencyColumns, []column{unreclaimedColumn})
	for _, group := range groupsOf(results, reader) {
		circumstances := group[0].workers() + " and " + reader(group[0])
		page.Tables = append(page.Tables, listTable("With "+circumstances, groupsOf(group, Result.structure), []column{structureColumn, schemeColumn}, figures))
		page.Charts = append(page.Charts, tailChart("Tail latency with "+circumstances, group))
	}
	return page
}
