package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/measure"
	"github.com/offheap/offheap/lab/internal/render"
)

// ErrSettings reports a [Comparison] or an [Experiment] that was refused before
// anything ran.
var ErrSettings = errors.New("invalid settings")

// A Comparison says what [Compare] measures. Every field may be left out.
type Comparison struct {
	// Pairs are what is compared. The default is every structure that is not a
	// classic, under every sound scheme that it takes. Costs are given for a
	// structure that also appears under a scheme that leaks.
	Pairs []catalog.Pair
	// Goroutines lists the numbers of workers to try, each from 1 to 1,024. The
	// default is 1, and GOMAXPROCS or 8, whichever is less.
	Goroutines []int
	// Size is the number of items in each structure, at most 100 million; the
	// default is 1,000. A linear structure gets no more than 10,000.
	Size int
	// Reads is the percentage of lookups on a set or a map, such as new(50). The
	// default is 90.
	Reads *int
	// Zipf makes a few keys far more popular than the rest. Otherwise all are
	// equally likely.
	Zipf bool
	// Stall parks one more goroutine in mid-operation, holding a node.
	Stall bool
	// Duration is the time that one pair is timed for in one round, from 1 ms to
	// 10 minutes. The default is 15 ms.
	Duration time.Duration
	// Rounds is how often each pair is timed, at most 1,000. The default is 9.
	Rounds int
	// Progress, if set, is called between measurements.
	Progress func(done, total int, now string)
}

const (
	defaultSize  = 1000
	defaultReads = 90
	// Nine is the fewest rounds whose 95% interval leaves out the best and the
	// worst, and so survives one disturbance.
	defaultRounds   = 9
	defaultDuration = 15 * time.Millisecond

	mostWorkers     = 1024
	mostItems       = 100_000_000
	mostLinearItems = 10_000
	bytesPerItem    = 256 // generous, and with room for a leak to double it
	mostRounds      = 1000
	shortestRound   = time.Millisecond
	longestRound    = 10 * time.Minute
	longestRun      = 24 * time.Hour
)

// Compare measures the pairs in interleaved rounds. Settings that make no sense
// get [ErrSettings] and no report. After any other error, the context's included,
// the report holds the rounds that had finished.
func Compare(ctx context.Context, c Comparison) (*Report, error) {
	if c.Pairs == nil {
		containers := slices.DeleteFunc(catalog.Structures(), func(s catalog.Structure) bool { return s.Classic })
		c.Pairs = catalog.Pairs(containers, catalog.SoundSchemes())
	}
	if len(c.Goroutines) == 0 {
		c.Goroutines = []int{1, min(runtime.GOMAXPROCS(0), 8)}
	}
	c.Goroutines = slices.Compact(slices.Sorted(slices.Values(c.Goroutines)))
	c.Size, c.Reads = cmp.Or(c.Size, defaultSize), cmp.Or(c.Reads, new(defaultReads))
	if err := c.check(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSettings, err)
	}
	return measureCases(ctx, "", c.cases(), measure.Schedule{
		Duration: cmp.Or(c.Duration, defaultDuration),
		Rounds:   cmp.Or(c.Rounds, defaultRounds),
		Progress: c.Progress,
	})
}

func (c Comparison) check() error {
	err := cmp.Or(
		checkBetween("goroutines", slices.Min(c.Goroutines), 1, mostWorkers),
		checkBetween("goroutines", slices.Max(c.Goroutines), 1, mostWorkers),
		checkBetween("size", c.Size, 1, mostItems),
		checkBetween("reads", *c.Reads, 0, 100))
	if err != nil {
		return err
	}
	if most := vm.Physical() / bytesPerItem; int64(c.Size) > most {
		return fmt.Errorf("size %d is too much for this machine's memory; want at most %s", c.Size, render.Count(most))
	}
	if len(c.Pairs) == 0 {
		return errors.New("there are no pairs to compare")
	}
	seen := map[string]bool{}
	for _, pair := range c.Pairs {
		switch {
		case pair.Structure.Name == "" || pair.Scheme.Name == "" || pair.Structure.New == nil:
			return fmt.Errorf("%q lacks a name or a New function; a structure that takes no scheme goes with catalog.None()", pair)
		case pair.Scheme.Scheme == nil && pair.Scheme.Name != catalog.None().Name:
			return fmt.Errorf("the Scheme field of scheme %q is nil", pair.Scheme.Name)
		case pair.Scheme.Broken:
			return fmt.Errorf("scheme %s is broken on purpose, and timing a corrupted structure says nothing; stress and explore show how it fails", pair.Scheme.Name)
		case seen[pair.String()]:
			return fmt.Errorf("two pairs are called %q", pair)
		}
		if err := measure.Check(pair); err != nil {
			return fmt.Errorf("%s cannot run: %w", pair, err)
		}
		seen[pair.String()] = true
	}
	return nil
}

func checkBetween[N int | time.Duration](name string, n, least, most N) error {
	if n < least || n > most {
		return fmt.Errorf("%s is %v; want %v to %v", name, n, least, most)
	}
	return nil
}

// cases makes a group for each structure and number of goroutines.
func (c Comparison) cases() (groups [][]measure.Case) {
	for _, pairs := range groupsOf(c.Pairs, func(p catalog.Pair) string { return p.Structure.Name }) {
		load := measure.Workload{Size: c.Size, Reads: *c.Reads, Zipf: c.Zipf, Stall: c.Stall}
		if pairs[0].Structure.Linear {
			load.Size = min(c.Size, mostLinearItems)
		}
		for _, load.Goroutines = range c.Goroutines {
			groups = append(groups, casesOf(pairs, load))
		}
	}
	return groups
}

func casesOf(pairs []catalog.Pair, load measure.Workload) (group []measure.Case) {
	for _, pair := range pairs {
		group = append(group, measure.Case{Pair: pair, Workload: load})
	}
	return group
}

// groupsOf splits items by key, in the order of first appearance.
func groupsOf[T any, K comparable](items []T, keyOf func(T) K) (groups [][]T) {
	position := map[K]int{}
	for _, item := range items {
		key := keyOf(item)
		if _, known := position[key]; !known {
			position[key], groups = len(groups), append(groups, nil)
		}
		groups[position[key]] = append(groups[position[key]], item)
	}
	return groups
}

// measureCases is the one path from cases to a report.
func measureCases(ctx context.Context, experiment string, groups [][]measure.Case, schedule measure.Schedule) (*Report, error) {
	err := cmp.Or(
		checkBetween("duration", schedule.Duration, shortestRound, longestRound),
		checkBetween("rounds", schedule.Rounds, 1, mostRounds),
		measure.Clock().CheckRound(schedule.Duration))
	cases := len(slices.Concat(groups...))
	if hours := schedule.Duration.Hours() * float64(schedule.Rounds) * float64(cases); err == nil && hours > longestRun.Hours() {
		err = fmt.Errorf("%d cases in %d rounds of %v would take %.0f hours; the limit is %.0f", cases, schedule.Rounds, schedule.Duration, hours, longestRun.Hours())
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSettings, err)
	}
	report := &Report{
		Format:     reportFormat,
		Experiment: experiment,
		Machine:    describeMachine(),
		Duration:   schedule.Duration,
		Rounds:     schedule.Rounds,
		Results:    []Result{},
	}
	tallies, err := measure.Run(ctx, groups, schedule)
	for _, group := range tallies {
		report.Results = append(report.Results, summarizeGroup(group)...)
	}
	report.Incomplete = err != nil
	return report, err
}
