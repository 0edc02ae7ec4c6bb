package main

import (
	"cmp"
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
	out      io.Writer
	width    int
	bound    string
	settings lab.ExploreSettings
}

func newExploreTable(out io.Writer, settings lab.ExploreSettings, pairs []catalog.Pair) exploreTable {
	t := exploreTable{out, len("pair"), fmt.Sprintf("%d preemptions", settings.Preemptions), settings}
	for _, pair := range pairs {
		t.width = max(t.width, len(pair.String()))
	}
	if settings.Preemptions == 1 {
		t.bound = strings.TrimSuffix(t.bound, "s")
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
	if o.Generated != nil && o.violation == nil {
		for line := range strings.Lines(o.Generated.String()) {
			fmt.Fprintf(t.out, "  generated, %s", line)
		}
	}
	if o.Warning != "" {
		fmt.Fprintf(t.out, "  warning: %s\n", o.Warning)
	}
}

// printLimits follows a run in which every pair passed.
func (t exploreTable) printLimits() {
	if t.settings.Generated > 0 {
		fmt.Fprintf(t.out, "\nThe budget for generated scenarios was %d schedules for each pair; --generated raises it.", t.settings.Generated)
	}
	fmt.Fprint(t.out, "\nA pass says nothing of other scenarios, or of more preemptions. docs/checking.md says how light stores count.\n")
}

func (t exploreTable) describe(o outcome) string {
	exhausted := fmt.Sprintf("%d scenarios exhausted with %s", o.Scenarios, t.bound)
	if o.Scenarios == 1 {
		exhausted = "the scenario exhausted with " + t.bound
	}
	switch {
	case o.violation != nil:
		return "VIOLATION: " + o.violation.Problem
	case !o.Exhausted:
		return "stopped; " + t.bound + " not exhausted"
	case o.err != nil:
		return "stopped; " + exhausted
	case o.Blocked > 0:
		return "ok; " + exhausted + "; blocks, as declared"
	}
	return "ok; " + exhausted + "; never blocked"
}

type exploreJSON struct {
	Format      int                 `json:"format"`
	Command     string              `json:"command"`
	Threads     int                 `json:"threads"`
	Preemptions int                 `json:"preemptions"`
	Generated   int                 `json:"generated_budget"`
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
	Scenarios int            `json:"scenarios"`
	Generated []lab.Coverage `json:"generated,omitempty"`
	Workouts  int            `json:"workouts"`
	Reusing   int64          `json:"reusing"`
	Frozen    int64          `json:"frozen"`
	Blocked   int64          `json:"blocked"`
	Elapsed   time.Duration  `json:"elapsed_ns"`
	Warning   string         `json:"warning,omitempty"`
	Violation *violationJSON `json:"violation,omitempty"`
}

func (f *exploreFlags) document(cmd *cobra.Command, outcomes []outcome) exploreJSON {
	s := f.settings
	d := exploreJSON{jsonFormat, commandLine(cmd), s.Threads, s.Preemptions, s.Generated, s.Random, s.Seed, s.Scenario, false, []exploreResultJSON{}}
	for _, o := range outcomes {
		d.Incomplete = d.Incomplete || o.err != nil
		generated := cmp.Or(o.Generated, new(lab.Generation))
		d.Results = append(d.Results, exploreResultJSON{o.pair.String(), o.Schedules, o.Exhausted, o.Scenarios, generated.Classes, generated.Workouts, o.Reusing, o.Frozen, o.Blocked, o.Elapsed, o.Warning, jsonOf(o.violation)})
	}
	return d
}
