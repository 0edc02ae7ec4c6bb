package lab

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/render"
)

// page lays a report out for people: what every report says, around the tables and
// charts of its own kind.
func (r *Report) page() render.Page {
	page := showComparison(r.Results)
	if definition, err := findDefinition(r.Experiment); err == nil {
		page = definition.show(r.Results)
		page.Title = definition.Name + ": " + definition.Summary
	}
	if r.Command != "" {
		page.Facts = append(page.Facts, render.Fact{Name: "command", Value: r.Command})
	}
	page.Facts = append(page.Facts, render.Fact{Name: "machine", Value: r.Machine.describe()}, render.Fact{Name: "method", Value: r.method()})
	for _, scheme := range catalog.AllSoundSchemes() {
		page.Regulars = append(page.Regulars, scheme.Name)
	}
	page.Notes = append(page.Notes, r.caveats()...)
	if len(r.Results) == 0 {
		page.Tables, page.Notes = nil, []string{"The run ended before any round was over."}
	}
	return page
}

func (m Machine) describe() string {
	return fmt.Sprintf("%s, %s, GOMAXPROCS %d, %s/%s, %s, fence: %s", m.CPU, counted(m.Cores, "core"), m.GOMAXPROCS, m.OS, m.Arch, m.Go, m.Fence)
}

func (r *Report) method() string {
	rounds, fewest := r.completedRounds()
	spread := "its 95% confidence interval"
	if fewest < fewestForInterval {
		spread = "the lowest to the highest, since a confidence interval takes six rounds"
	}
	return fmt.Sprintf("%s, interleaved; the median, and in brackets %s", rounds, spread)
}

// completedRounds describes the rounds that were completed, which may be fewer than were planned.
func (r *Report) completedRounds() (text string, fewest int) {
	fewest, most := r.Rounds, 0
	for _, result := range resultsWhere(r.Results, Result.timed) {
		fewest, most = min(fewest, len(result.Rounds)), max(most, len(result.Rounds))
	}
	if fewest < most {
		return fmt.Sprintf("%d to %d rounds of %v", fewest, most, r.Duration), fewest
	}
	return fmt.Sprintf("%s of %v", counted(fewest, "round"), r.Duration), fewest
}

func (r *Report) caveats() (notes []string) {
	note := func(applies func(Result) bool, name func(Result) string, text string) {
		if names := namesOf(resultsWhere(r.Results, applies), name); names != "" {
			notes = append(notes, names+": "+text)
		}
	}
	note(func(r Result) bool { return r.Blocked }, Result.structure, "blocked, since the parked reader stopped the workers.")
	note(func(r Result) bool { return r.Stall && !r.Parked }, Result.structure, "not stalled. A reader is parked where it protects a node, and here it protects none.")
	note(func(r Result) bool { return r.Renewed }, Result.pair, "outgrew its memory allowance, and was replaced in mid-round with the clock stopped. Only that bounds its peak, marked +.")
	if r.Experiment == "" || r.Experiment == "schemes" || r.Experiment == surveyName {
		note(func(r Result) bool { return r.Unsteady && !r.leaks() && r.timed() }, Result.pair, "the garbage had reached no steady state when the run ended. Its peak, marked +, could be higher.")
	}
	note(func(r Result) bool { return r.Scanners > 0 && r.timed() && r.ScannedPerSec == Estimate{} }, Result.structure, "not scanned. It has no long read, or the scanners never got a processor.")
	const noise = 0.15
	if noisy := resultsWhere(r.Results, func(r Result) bool { return r.throughput().spread() > noise*r.OpsPerSec }); 2*len(noisy) > len(r.Results) {
		notes = append(notes, fmt.Sprintf("Most throughputs vary by over %.0f%% between rounds. The machine may be busy, or the rounds too short.", 100*noise))
	}
	if r.Machine.ClockTick > 0 {
		notes = append(notes, fmt.Sprintf("This machine's clock ticks every %v. Latencies of less than two ticks are left out.", r.Machine.ClockTick))
	}
	if r.Machine.Build != "normal" {
		notes = append(notes, fmt.Sprintf("This is a %s build: its times say little about a normal one.", r.Machine.Build))
	}
	if r.Incomplete {
		notes = append(notes, "The run ended early. These are the rounds that were over by then.")
	}
	return notes
}

func resultsWhere(results []Result, keep func(Result) bool) []Result {
	return slices.DeleteFunc(slices.Clone(results), func(r Result) bool { return !keep(r) })
}

func (r Result) timed() bool       { return len(r.Rounds) > 0 }
func (r Result) structure() string { return r.Structure }
func (r Result) scheme() string    { return r.Scheme }
func (r Result) workers() string   { return counted(r.Goroutines, "goroutine") }

// series is the scheme, as a chart's legend has it.
func (r Result) series() string {
	if r.Scheme == catalog.None().Name {
		return "takes no scheme"
	}
	return r.Scheme
}

func (r Result) pair() string {
	if r.Scheme == catalog.None().Name {
		return r.Structure
	}
	return r.Structure + "/" + r.Scheme
}

func (r Result) throughput() Estimate { return Estimate{r.OpsPerSec, r.OpsPerSecLow, r.OpsPerSecHigh} }

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return render.Count(n) + " " + noun + "s"
}

// spread is the distance to the farther end of the interval.
func (e Estimate) spread() float64 { return max(e.High-e.Median, e.Median-e.Low) }

// withRange writes the median, and then the range from low to high.
func (e Estimate) withRange(unit string) string {
	switch {
	case e == Estimate{}:
		return "-"
	case e.Low == e.High: // a baseline against itself, or one round
		return render.Figure(e.Median) + unit
	}
	return fmt.Sprintf("%s%s (%s-%s)", render.Figure(e.Median), unit, render.Figure(e.Low), render.Figure(e.High))
}

// A column is a heading and the way to fill the cells under it.
type column struct {
	heading string
	cell    func(Result) string
}

var (
	structureColumn  = column{"structure", Result.structure}
	schemeColumn     = column{"scheme", Result.scheme}
	throughputColumn = column{"ops/s", func(r Result) string {
		if r.Blocked {
			return "blocked"
		}
		return r.throughput().withRange("")
	}}
	vsHazardColumn = column{"time vs hazard", func(r Result) string { return r.VsHazard.withRange("x") }}
	costColumn     = column{"time vs leak", func(r Result) string { return r.VsLeak.withRange("x") }}
	latencyColumns = []column{
		{"p50 ns", func(r Result) string { return r.percentile(r.P50, 2) }},
		{"p99 ns", func(r Result) string { return r.percentile(r.P99, 100) }},
		{"p99.9 ns", func(r Result) string { return r.percentile(r.P999, 1000) }},
	}
	unreclaimedColumn = column{"peak unreclaimed", func(r Result) string {
		switch {
		case r.Stall && !r.Parked:
			return "not stalled"
		case r.hasUnfinishedPeak():
			return "+" + render.Count(r.PeakUnreclaimed)
		}
		return render.Count(r.PeakUnreclaimed)
	}}
	scannedColumn = column{"scanned/s", func(r Result) string { return r.ScannedPerSec.withRange("") }}
)

// hasUnfinishedPeak reports whether the garbage might have grown further in a longer run, although the scheme frees.
func (r Result) hasUnfinishedPeak() bool { return r.Renewed || r.Unsteady && !r.leaks() }

func (r Result) leaks() bool { return r.Scheme == "leak" || r.VsLeak == Estimate{1, 1, 1} }

// hasGarbageFigure is false for a scheme that leaks, whose garbage says only how long the run was. It is also false in a
// report that has only the count of nodes.
func (r Result) hasGarbageFigure() bool {
	return !r.leaks() && (r.PeakGarbageBytes > 0 || r.PeakUnreclaimed == 0)
}

func (r Result) garbage() Estimate { return Estimate{Median: float64(r.PeakGarbageBytes)} }

// percentile leaves out a latency that too few samples stand behind, or that the clock could not measure.
func (r Result) percentile(latency time.Duration, needed int64) string {
	if r.LatencySamples < needed || latency == 0 {
		return "-"
	}
	return render.Count(int64(latency))
}

// listTable has a row for each result.
func listTable(title string, blocks [][]Result, labels, figures []column) render.Table {
	table, columns := render.Table{Title: title, Labels: len(labels)}, slices.Concat(labels, figures)
	for _, c := range columns {
		table.Header = append(table.Header, c.heading)
	}
	for _, block := range blocks {
		var rows [][]string
		for _, r := range block {
			rows = append(rows, cellsOf(r, columns))
		}
		table.Blocks = append(table.Blocks, rows)
	}
	return table
}

func cellsOf(r Result, columns []column) (cells []string) {
	for _, c := range columns {
		cells = append(cells, c.cell(r))
	}
	return cells
}

// crossTable has a row for each distinct set of labels, and the figures once for
// each value of across, which then heads them.
func crossTable(title string, blocks [][]Result, labels []column, across func(Result) string, figures []column) render.Table {
	table := render.Table{Title: title, Labels: len(labels)}
	for _, label := range labels {
		table.Header = append(table.Header, label.heading)
	}
	var values []string
	for _, group := range groupsOf(slices.Concat(blocks...), across) {
		values = append(values, across(group[0]))
		for _, figure := range figures {
			table.Header = append(table.Header, strings.TrimSpace(across(group[0])+" "+figure.heading))
		}
	}
	for _, block := range blocks {
		var rows [][]string
		for _, results := range groupsOf(block, func(r Result) string { return fmt.Sprintf("%q", cellsOf(r, labels)) }) {
			row := append(cellsOf(results[0], labels), slices.Repeat([]string{"-"}, len(values)*len(figures))...)
			for _, r := range results {
				for i, figure := range figures {
					row[len(labels)+slices.Index(values, across(r))*len(figures)+i] = figure.cell(r)
				}
			}
			rows = append(rows, row)
		}
		table.Blocks = append(table.Blocks, rows)
	}
	return table
}

var (
	throughputAxis  = render.Axis{Label: "operations per second"}
	unreclaimedAxis = render.Axis{Label: "unreclaimed nodes (0 is drawn at 1)", Log: true}
	garbageAxis     = render.Axis{Label: "bytes (0 is drawn at 10)", Log: true, Floor: 10}
)

// pointsOf charts the results that were timed.
func pointsOf(results []Result, series func(Result) string, place func(Result) render.Point, y func(Result) Estimate) (points []render.Point) {
	for _, r := range resultsWhere(results, Result.timed) {
		point, e := place(r), y(r)
		point.Series, point.Y, point.Low, point.High = series(r), e.Median, e.Low, e.High
		points = append(points, point)
	}
	return points
}

func inCategory(name func(Result) string) func(Result) render.Point {
	return func(r Result) render.Point { return render.Point{Category: name(r)} }
}

func atX(x func(Result) int) func(Result) render.Point {
	return func(r Result) render.Point { return render.Point{X: float64(x(r))} }
}

func tailChart(title string, results []Result) render.Chart {
	var sampled []Result
	var left []string
	for _, r := range resultsWhere(results, Result.timed) {
		if r.LatencySamples >= 1000 && r.P999 > 0 {
			sampled = append(sampled, r)
		} else {
			left = append(left, r.pair())
		}
	}
	if left != nil {
		title += ". Left out, with under 1,000 samples or too quick for the clock: " + strings.Join(left, ", ")
	}
	return render.Chart{
		Title:  title,
		Y:      render.Axis{Label: "99.9th percentile, nanoseconds", Log: true},
		Points: pointsOf(sampled, Result.series, inCategory(Result.structure), func(r Result) Estimate { return Estimate{Median: float64(r.P999)} }),
	}
}

func timelineChart(title string, results []Result, series func(Result) string) render.Chart {
	chart := render.Chart{Title: title, X: render.Axis{Label: "milliseconds since the reader stalled", Log: true, Floor: 0.1}, Y: unreclaimedAxis}
	for _, r := range results {
		for _, sample := range r.Timeline {
			chart.Points = append(chart.Points, render.Point{Series: series(r), X: sample.At.Seconds() * 1000, Y: float64(sample.Unreclaimed)})
		}
	}
	return chart
}
