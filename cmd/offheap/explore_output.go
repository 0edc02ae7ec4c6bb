package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
)

// An exploreTable is printed a row at a time.
type exploreTable struct {
	out   io.Writer
	width int
	bound string
}

func newExploreTable(out io.Writer, settings lab.ExploreSettings, pairs []catalog.Pair) exploreTable {
	t := exploreTable{out, len("pair"), fmt.Sprintf("%d preemptions", settings.Preemptions)}
	for _, pair := range pairs {
		t.width = max(t.width, len(pair.String()))
	}
	if settings.Preemptions == 1 {
		t.bound = strings.TrimSuffix(t.bound, "s")
	}
	if settings.Scenario == "" {
		t.bound += fmt.Sprintf(" of %d threads", settings.Threads)
	}
	return t
}

const exploreRow = "%-*s  %10v  %9v  %7v  %10v  %s\n"

func (t exploreTable) printHeader() {
	fmt.Fprintf(t.out, exploreRow, t.width, "pair", "schedules", "reusing", "time", "a second", "result")
}

func (t exploreTable) print(o outcome) {
	rate := int64(float64(o.Schedules) / max(o.Elapsed, time.Microsecond).Seconds())
	fmt.Fprintf(t.out, exploreRow, t.width, o.pair, o.Schedules, o.Reusing, fmt.Sprintf("%.2fs", o.Elapsed.Seconds()), rate, t.describe(o))
	if o.Warning != "" {
		fmt.Fprintf(t.out, "  warning: %s\n", o.Warning)
	}
}

func (t exploreTable) describe(o outcome) string {
	switch {
	case o.violation != nil:
		return "VIOLATION: " + o.violation.Problem
	case !o.Exhausted:
		return "stopped; " + t.bound + " not exhausted"
	case o.err != nil:
		return "stopped; " + t.bound + " exhausted"
	case o.Blocked > 0:
		return "ok; " + t.bound + " exhausted; blocks, as declared"
	}
	return "ok; " + t.bound + " exhausted; never blocked"
}

type exploreJSON struct {
	Format      int                 `json:"format"`
	Command     string              `json:"command"`
	Threads     int                 `json:"threads"`
	Preemptions int                 `json:"preemptions"`
	Random      int                 `json:"random"`
	Seed        uint64              `json:"seed"`
	Scenario    string              `json:"scenario,omitempty"`
	Incomplete  bool                `json:"incomplete"`
	Results     []exploreResultJSON `json:"results"`
}

type exploreResultJSON struct {
	Pair      string         `json:"pair"`
	Schedules int64          `json:"schedules"`
	Exhausted bool           `json:"exhausted"`
	Reusing   int64          `json:"reusing"`
	Frozen    int64          `json:"frozen"`
	Blocked   int64          `json:"blocked"`
	Elapsed   time.Duration  `json:"elapsed_ns"`
	Warning   string         `json:"warning,omitempty"`
	Violation *violationJSON `json:"violation,omitempty"`
}

func (f *exploreFlags) document(cmd *cobra.Command, outcomes []outcome) exploreJSON {
	s := f.settings
	d := exploreJSON{jsonFormat, commandLine(cmd), s.Threads, s.Preemptions, s.Random, s.Seed, s.Scenario, false, []exploreResultJSON{}}
	for _, o := range outcomes {
		d.Incomplete = d.Incomplete || o.err != nil
		d.Results = append(d.Results, exploreResultJSON{o.pair.String(), o.Schedules, o.Exhausted, o.Reusing, o.Frozen, o.Blocked, o.Elapsed, o.Warning, jsonOf(o.violation)})
	}
	return d
}
