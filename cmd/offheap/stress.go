package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
)

func init() { commands = append(commands, newStress) }

type stressFlags struct {
	selection selection
	settings  lab.StressSettings
	page      historyPage
	format    choice
}

func newStress() *cobra.Command {
	f := stressFlags{settings: lab.StressSettings{Duration: 10 * time.Second}}
	cmd := &cobra.Command{
		Use:   "stress",
		Short: "Hammer structures with real goroutines, and check all that they return",
		Long: `Run more goroutines than processors on tiny arenas, stall operations in
mid-flight, and check for linearizability, lost and duplicated items, leaks,
faults and hangs, and that a scheme which claims to bound its garbage does.

With --drift, half of the time goes to the three maps under a cap, with
values whose sizes drift and bursts of thousands of goroutines. That checks for
damaged values, and for memory that a map can no longer use.

A build with -tags offheap_debug also catches use after free and double free.
See docs/checking.md.`,
		Example: `  offheap stress --structure set --scheme naive --html history.html
  offheap stress --duration 20m --drift`,
		Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.selection.bind(cmd)
	f.page.bind(cmd)
	f.format.bindTableOrJSON(cmd)
	flags := cmd.Flags()
	flags.Var(durationFlag(&f.settings.Duration), "duration", "time `D` for all pairs together")
	flags.Var(countFlag(&f.settings.Goroutines), "goroutines", "run up to `N` goroutines (default: four for each processor)")
	flags.Var(seedFlag(&f.settings.Seed), "seed", "seed `N` of the operations and stalls (default: random)")
	flags.BoolVar(&f.settings.Drift, "drift", false, "give half of the time to drifting sizes and bursts in hashmap, skiplist and btree")
	return cmd
}

func (f *stressFlags) run(cmd *cobra.Command) error {
	if f.settings.Duration <= 0 {
		return usagef("--duration %v; want more than zero", f.settings.Duration)
	}
	if err := f.settings.Check(); err != nil {
		return usageError{err}
	}
	if cmd.Flags().Changed("goroutines") && f.settings.Goroutines == 0 {
		return usagef("0 goroutines; want 2 or more")
	}
	if err := checkWritable(f.page.path); err != nil {
		return err
	}
	if !cmd.Flags().Changed("seed") {
		f.settings.Seed = uint64(rand.Uint32())
	}
	pairs, err := f.selection.pairs(cmd, catalog.Structures())
	if err != nil {
		return err
	}
	progress := newProgress(cmd.ErrOrStderr())
	f.settings.Progress = func(elapsed time.Duration, pair catalog.Pair) {
		const steps = 1000
		progress.update(int(min(steps*elapsed.Seconds()/f.settings.Duration.Seconds(), steps-1)), steps, pair.String())
	}
	report, err := lab.Stress(cmd.Context(), f.settings, pairs...)
	progress.clear()

	var violations []*lab.Violation
	for _, result := range report.Results {
		if result.Violation != nil {
			violations = append(violations, result.Violation)
		}
	}
	if len(violations) > 0 {
		err = errors.Join(f.page.conclude(violations), cmd.Context().Err())
	}
	if f.format.isJSON() {
		return errors.Join(err, writeJSON(cmd.OutOrStdout(), f.document(cmd, report, len(pairs))))
	}
	f.print(cmd.OutOrStdout(), report, len(pairs))
	printViolations(cmd.OutOrStdout(), violations)
	return err
}

type stressJSON struct {
	Format     int                `json:"format"`
	Command    string             `json:"command"`
	Seed       uint64             `json:"seed"`
	Elapsed    time.Duration      `json:"elapsed_ns"`
	Incomplete bool               `json:"incomplete"`
	Results    []stressResultJSON `json:"results"`
	Memory     []memorySampleJSON `json:"memory"`
}

type stressResultJSON struct {
	Pair            string         `json:"pair"`
	Rounds          int64          `json:"rounds"`
	Operations      int64          `json:"operations"`
	Linearized      int64          `json:"linearized"`
	Undecided       int64          `json:"undecided_rounds"`
	Crowded         int64          `json:"crowded_rounds"`
	DriftOperations int64          `json:"drift_operations"`
	Bursts          int64          `json:"bursts"`
	Violation       *violationJSON `json:"violation,omitempty"`
}

type memorySampleJSON struct {
	Elapsed       time.Duration `json:"elapsed_ns"`
	ResidentBytes int64         `json:"resident_bytes"`
	MappedBytes   int64         `json:"mapped_bytes"`
}

func (f *stressFlags) document(cmd *cobra.Command, report lab.StressReport, pairs int) stressJSON {
	incomplete := cmd.Context().Err() != nil || len(report.Results) < pairs
	d := stressJSON{jsonFormat, commandLine(cmd), f.settings.Seed, report.Elapsed, incomplete, []stressResultJSON{}, []memorySampleJSON{}}
	for _, r := range report.Results {
		d.Results = append(d.Results, stressResultJSON{r.Pair, r.Rounds, r.Operations, r.Linearized, r.Undecided, r.Crowded, r.DriftOperations, r.Bursts, jsonOf(r.Violation)})
	}
	for _, sample := range report.Memory {
		d.Memory = append(d.Memory, memorySampleJSON(sample))
	}
	return d
}

func (f *stressFlags) print(out io.Writer, report lab.StressReport, pairs int) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "pair\trounds\toperations\tlinearized\tresult")
	var total lab.StressResult
	for _, r := range report.Results {
		outcome := "ok"
		if r.Violation != nil {
			outcome = "VIOLATION: " + r.Violation.Problem
		}
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%s\n", r.Pair, r.Rounds, r.Operations, r.Linearized, outcome)
		total.Operations += r.Operations
		total.Linearized += r.Linearized
		total.Undecided += r.Undecided
		total.DriftOperations += r.DriftOperations
		total.Bursts += r.Bursts
	}
	table.Flush()

	const soak, mebibyte = 30 * time.Second, 1 << 20
	var peak lab.MemorySample
	if report.Elapsed >= soak {
		fmt.Fprintln(table, "\nuntil\tresident MiB\tmapped MiB")
	}
	for _, s := range report.Memory {
		peak.ResidentBytes, peak.MappedBytes = max(peak.ResidentBytes, s.ResidentBytes), max(peak.MappedBytes, s.MappedBytes)
		if report.Elapsed >= soak {
			fmt.Fprintf(table, "%v\t%.1f\t%.1f\n", s.Elapsed.Round(time.Second), float64(s.ResidentBytes)/mebibyte, float64(s.MappedBytes)/mebibyte)
		}
	}
	table.Flush()

	fmt.Fprintf(out, "\nRan %d of %d pairs in %v with seed %d: %d operations, %d of them checked for linearizability.\n",
		len(report.Results), pairs, report.Elapsed.Round(time.Millisecond), f.settings.Seed, total.Operations, total.Linearized)
	if total.Undecided > 0 {
		fmt.Fprintf(out, "That search was given up as too long in %d rounds, whose items and nodes were still accounted for.\n", total.Undecided)
	}
	if total.DriftOperations > 0 {
		fmt.Fprintf(out, "Drifting sizes: %d more operations, and %d bursts of goroutines.\n", total.DriftOperations, total.Bursts)
	} else if f.settings.Drift {
		fmt.Fprintln(out, "No round of drifting sizes was completed. They run on hashmap, skiplist and btree, under schemes that free.")
	}
	fmt.Fprintf(out, "Peak memory: %.1f MiB resident, %.1f MiB mapped.\n", float64(peak.ResidentBytes)/mebibyte, float64(peak.MappedBytes)/mebibyte)
	if !step.Debug {
		fmt.Fprintln(out, "Build with -tags offheap_debug to check for use after free and double free too.")
	}
}
