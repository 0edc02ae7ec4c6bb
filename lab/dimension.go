package lab

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/offheap/offheap/lab/internal/render"
)

// A dimension is one way in which the workloads of a report can differ.
type dimension struct {
	key   string
	axis  string // empty unless it is a number to draw lines over
	of    func(Result) int
	words func(Result) string // empty where it means nothing
}

func numeric(key, axis string, of func(Result) int, words func(n int) string) dimension {
	return dimension{key, axis, of, func(r Result) string { return words(of(r)) }}
}

var (
	byGoroutines = numeric("goroutines", "goroutines", func(r Result) int { return r.Goroutines }, func(n int) string { return counted(n, "goroutine") })
	bySize       = numeric("size", "items", func(r Result) int { return r.Size }, func(n int) string { return counted(n, "item") })
	byPayload    = numeric("payload", "bytes in a value", func(r Result) int { return r.Payload }, func(n int) string { return "values of " + counted(cmp.Or(n, 8), "byte") })
	byScanners   = numeric("scanners", "scanners", func(r Result) int { return r.Scanners }, func(n int) string { return counted(n, "scanner") })

	byBag = numeric("bag", "nodes in a bag", func(r Result) int { return r.Bag }, func(n int) string {
		if n == 0 {
			return "the usual bags"
		}
		return "bags of " + render.Count(n)
	})
	byReads = dimension{"reads", "reads, percent of operations", func(r Result) int { return r.Reads }, func(r Result) string {
		return onlyIf(r.Workload != "pairs", fmt.Sprintf("%d%% reads", r.Reads))
	}}
	byKeys  = dimension{key: "keys", words: func(r Result) string { return onlyIf(r.Workload != "pairs", r.Workload+" keys") }}
	byStall = dimension{key: "stall", words: func(r Result) string { return cmp.Or(onlyIf(r.Stall, "one stalled reader"), "no stall") }}

	dimensions = []dimension{byGoroutines, bySize, byReads, byBag, byPayload, byScanners, byKeys, byStall}
)

func onlyIf(applies bool, text string) string {
	if applies {
		return text
	}
	return ""
}

// valuesIn counts the values that the dimension has, in the structure that has the most.
func (d dimension) valuesIn(results []Result) (most int) {
	for _, group := range groupsOf(results, Result.structure) {
		most = max(most, len(groupsOf(group, d.words)))
	}
	return most
}

// sweptIn returns the dimensions in which some structure's results differ.
func sweptIn(results []Result) []dimension {
	return slices.DeleteFunc(slices.Clone(dimensions), func(d dimension) bool { return d.valuesIn(results) < 2 })
}

// settingBy returns a function that describes a result's workload, as far as some dimensions go.
func settingBy(some []dimension) func(Result) string {
	return func(r Result) string {
		var words []string
		for _, d := range some {
			if text := d.words(r); text != "" {
				words = append(words, text)
			}
		}
		return strings.Join(words, ", ")
	}
}

// settingIn is settingBy for what tells the results apart. It always gives the goroutines.
func settingIn(results []Result) func(Result) string {
	return settingBy(append([]dimension{byGoroutines}, without(sweptIn(results), byGoroutines)...))
}

func without(some []dimension, one dimension) []dimension {
	return slices.DeleteFunc(slices.Clone(some), func(d dimension) bool { return d.key == one.key })
}

// lastSettings returns each structure's results under its last workload, which in a sweep has the highest value in every dimension.
func lastSettings(results []Result, setting func(Result) string) (last []Result) {
	for _, group := range groupsOf(results, Result.structure) {
		settings := groupsOf(group, setting)
		last = append(last, settings[len(settings)-1]...)
	}
	most := slices.MaxFunc(last, func(a, b Result) int { return a.Goroutines - b.Goroutines }).Goroutines
	return resultsWhere(last, func(r Result) bool { return r.Goroutines == most }) // an interrupted run may not have come so far
}

// commonSetting describes the workloads of lastSettings in one. A queue's lacks the share of reads, and a list's may have fewer items.
func commonSetting(last []Result, setting func(Result) string) string {
	fullest := slices.MaxFunc(last, func(a, b Result) int { return cmp.Or(a.Size-b.Size, len(setting(a))-len(setting(b))) })
	isSmaller := func(r Result) bool {
		return r.Size < fullest.Size && strings.Contains(setting(fullest), bySize.words(fullest))
	}
	return setting(fullest) + onlyIf(slices.ContainsFunc(last, isSmaller), " (fewer items in lists)")
}

// lineCharts draws the throughput and the garbage of one structure over a dimension, with a line for each scheme.
func (d dimension) lineCharts(heading, title string, results []Result) []render.Chart {
	x := render.Axis{Label: d.axis}
	least, most := d.of(results[0]), d.of(results[0])
	for _, r := range results {
		least, most = min(least, d.of(r)), max(most, d.of(r))
	}
	x.Log = least > 0 && most >= 8*least && d.key != byReads.key
	return []render.Chart{
		{Heading: heading, Title: title + ": throughput (higher is better)", X: x, Y: throughputAxis, Points: pointsOf(results, Result.series, atX(d.of), Result.throughput)},
		garbageChart(render.Chart{Heading: heading, Title: title + ": peak garbage", X: x}, results, atX(d.of)),
	}
}

func garbageChart(chart render.Chart, results []Result, place func(Result) render.Point) render.Chart {
	results = resultsWhere(results, Result.hasGarbageFigure)
	if low := namesOf(resultsWhere(results, Result.hasUnfinishedPeak), Result.series); low != "" {
		chart.Title += ". Some points are short of a steady state for " + low
	}
	chart.Y, chart.Points = garbageAxis, pointsOf(results, Result.series, place, Result.garbage)
	return chart
}

// namesOf lists the distinct names that some results have.
func namesOf(results []Result, name func(Result) string) string {
	var names []string
	for _, group := range groupsOf(results, name) {
		names = append(names, name(group[0]))
	}
	return strings.Join(names, ", ")
}
