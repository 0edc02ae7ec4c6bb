package lab

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strconv"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/measure"
	"github.com/offheap/offheap/lab/internal/render"
)

// CostSettings say what [CountCosts] counts. Every field may be left out, and has the default that it has in a [Comparison].
type CostSettings struct {
	Pairs []catalog.Pair
	// Size is at most 10,000.
	Size     int
	Reads    *int
	Progress func(done, total int, now string)
}

// A CostReport is what [CountCosts] found.
type CostReport struct {
	// Format is the version of the JSON form: 1.
	Format  int    `json:"format"`
	Size    int    `json:"size"`
	Reads   int    `json:"reads"`
	Results []Cost `json:"results"`
}

// A Cost is what one pair does in the mean for each operation. It counts the accesses that order goroutines, and not
// those to keys and values.
type Cost struct {
	Structure string `json:"structure"`
	Scheme    string `json:"scheme"`
	// Loads are atomic loads, which cost no more than plain ones on amd64.
	Loads float64 `json:"loads"`
	// AtomicWrites are stores, swaps, additions and compare-and-swaps. Each is a full fence, and takes its cache line from other cores.
	AtomicWrites float64 `json:"atomic_writes"`
	// LightStores are plain stores where the system has a heavy fence, and otherwise atomic ones.
	LightStores float64 `json:"light_stores"`
	// Fences are heavy fences, each of which takes microseconds.
	Fences float64 `json:"fences"`
	// Frees are the nodes that became reusable.
	Frees float64 `json:"frees"`
}

// CountCosts runs the workload of [Compare] on one goroutine, and counts its shared accesses in a steady state. The counts are the same
// in every run, however busy the machine is. They show no contention.
//
// It needs a build with the tag offheap_sim, and otherwise returns [ErrNoExplorer]. Nothing else in the process may use
// this module's packages meanwhile. Its other errors are as those of Compare.
func CountCosts(ctx context.Context, settings CostSettings) (*CostReport, error) {
	if !step.Simulated {
		return nil, ErrNoExplorer
	}
	checking.Lock()
	defer checking.Unlock()
	report := &CostReport{reportFormat, cmp.Or(settings.Size, defaultSize), *cmp.Or(settings.Reads, new(defaultReads)), []Cost{}}
	if settings.Pairs == nil {
		settings.Pairs = containerPairs(func(catalog.Structure) bool { return true })
	}
	err := cmp.Or(checkBetween("size", report.Size, 1, mostLinearItems), checkBetween("reads", report.Reads, 0, 100), checkPairs(settings.Pairs, 0))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSettings, err)
	}
	awaitCleanups()
	for done, pair := range settings.Pairs {
		if settings.Progress != nil {
			settings.Progress(done, len(settings.Pairs), pair.String())
		}
		c, err := measure.Count(ctx, measure.Case{Pair: pair, Workload: measure.Workload{Goroutines: 1, Size: report.Size, Reads: report.Reads}})
		if err != nil {
			return report, fmt.Errorf("%s: %w", pair, err)
		}
		report.Results = append(report.Results, Cost{pair.Structure.Name, pair.Scheme.Name, c.Loads, c.AtomicWrites, c.LightStores, c.Fences, c.Frees})
	}
	return report, nil
}

// String returns the report as a table.
func (r *CostReport) String() string {
	table := render.Table{
		Title:  fmt.Sprintf("For each operation of one goroutine, with %s. Sets, maps and caches get %d%% reads.", counted(r.Size, "item"), r.Reads),
		Header: []string{"structure", "scheme", "loads", "atomic writes", "light stores", "fences", "frees"}, Labels: 2,
	}
	for _, group := range groupsOf(r.Results, func(c Cost) string { return c.Structure }) {
		var rows [][]string
		for _, c := range group {
			row := []string{c.Structure, c.Scheme}
			for _, count := range c.counts() {
				row = append(row, strconv.FormatFloat(render.TwoDigits(count), 'f', -1, 64))
			}
			rows = append(rows, row)
		}
		table.Blocks = append(table.Blocks, rows)
	}
	return table.String()
}

func (c Cost) counts() []float64 {
	return []float64{c.Loads, c.AtomicWrites, c.LightStores, c.Fences, c.Frees}
}

// Write writes the report as a table, JSON or CSV.
func (r *CostReport) Write(w io.Writer, format Format) error {
	switch format {
	case FormatTable:
		_, err := io.WriteString(w, r.String())
		return err
	case FormatJSON:
		return writeJSON(w, r)
	case FormatCSV:
		return writeCSV(w, r.Results, Cost.csvCells)
	}
	return fmt.Errorf("unknown format %q; valid formats: table, json, csv", format)
}

func (c Cost) csvCells() []csvCell {
	cells := []csvCell{{"structure", render.CSVText(c.Structure)}, {"scheme", render.CSVText(c.Scheme)}}
	for i, column := range []string{"loads", "atomic_writes", "light_stores", "fences", "frees"} {
		cells = append(cells, csvCell{column, strconv.FormatFloat(c.counts()[i], 'f', 6, 64)})
	}
	return cells
}
