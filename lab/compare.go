package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/measure"
	"github.com/offheap/offheap/lab/internal/render"
	"github.com/offheap/offheap/reclaim"
)

// ErrSettings reports a [Comparison] or an [Experiment] that was refused before
// anything ran.
var ErrSettings = errors.New("invalid settings")

// A Comparison says what [Compare] measures. Every field may be left out.
type Comparison struct {
	// Pairs are what is compared. The default is every structure that is not a
	// classic, under each of [catalog.SoundSchemes] that it takes. Costs are given for a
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
	// Sizes and ReadShares, unless they are empty, take the place of Size and Reads. Every combination of
	// Goroutines, Sizes, ReadShares and Bags is measured, which is called a sweep.
	Sizes, ReadShares []int
	// Bags lists how many nodes a guard retires before it collects them, each from 1 to a million. By default the library
	// chooses that from the size of the structure.
	Bags []int
	// Payload makes every value a slice of so many bytes, at most 1 MiB. It needs structures that have NewBytes.
	Payload int
	// Scanners adds so many goroutines, at most 1,024, that read the whole structure again and again. They iterate over a
	// map or a cache, and search a linear set for its last key. Other structures get none.
	Scanners int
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
	// MaxTime refuses a run that is estimated to take longer. The default is an hour if there are several sizes, shares of reads or
	// bags. No run may measure for more than a day.
	MaxTime time.Duration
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
	longestSweep    = time.Hour
	largestPayload  = 1 << 20
	mostCases       = 100_000
)

// Compare measures the pairs in interleaved rounds. Settings that make no sense
// get [ErrSettings] and no report. After any other error, the context's included,
// the report holds the rounds that had finished.
func Compare(ctx context.Context, c Comparison) (*Report, error) {
	c.fillIn()
	if err := c.check(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSettings, err)
	}
	groups, schedule := c.cases(), measure.Schedule{Duration: c.Duration, Rounds: c.Rounds, Progress: c.Progress}
	if err := checkTime(slices.Concat(groups...), schedule, c.MaxTime); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSettings, err)
	}
	return measureCases(ctx, "", groups, schedule)
}

// fillIn sets the defaults, and puts each list in order.
func (c *Comparison) fillIn() {
	if c.Pairs == nil {
		c.Pairs = containerPairs(func(s catalog.Structure) bool { return c.Payload <= 0 || s.NewBytes != nil })
	}
	listOr := func(list []int, otherwise ...int) []int {
		if len(list) == 0 {
			list = otherwise
		}
		return slices.Compact(slices.Sorted(slices.Values(list)))
	}
	c.Goroutines = listOr(c.Goroutines, 1, min(runtime.GOMAXPROCS(0), 8))
	c.Sizes = listOr(c.Sizes, cmp.Or(c.Size, defaultSize))
	c.ReadShares = listOr(c.ReadShares, *cmp.Or(c.Reads, new(defaultReads)))
	c.Bags = listOr(c.Bags)
	c.Duration, c.Rounds = cmp.Or(c.Duration, defaultDuration), cmp.Or(c.Rounds, defaultRounds)
	if max(len(c.Sizes), len(c.ReadShares), len(c.Bags)) > 1 {
		c.MaxTime = cmp.Or(c.MaxTime, longestSweep)
	}
}

func containerPairs(fits func(catalog.Structure) bool) []catalog.Pair {
	containers := slices.DeleteFunc(catalog.Structures(), func(s catalog.Structure) bool { return s.Classic || !fits(s) })
	return catalog.Pairs(containers, catalog.SoundSchemes())
}

func (c Comparison) check() error {
	err := cmp.Or(
		checkEach("goroutines", c.Goroutines, 1, mostWorkers),
		checkEach("size", c.Sizes, 1, mostItems),
		checkEach("reads", c.ReadShares, 0, 100),
		checkEach("bag", c.Bags, 1, reclaim.MaxBagNodes),
		checkBetween("payload", c.Payload, 0, largestPayload),
		checkBetween("scanners", c.Scanners, 0, mostWorkers),
		checkBetween("max time", c.MaxTime, 0, longestRun),
		checkBetween("duration", c.Duration, shortestRound, longestRound),
		checkBetween("rounds", c.Rounds, 1, mostRounds))
	if err != nil {
		return err
	}
	most := vm.Physical() / int64(bytesPerItem+2*c.Payload)
	if size := slices.Max(c.Sizes); int64(size) > most {
		return fmt.Errorf("size %d is too much for this machine's memory; want at most %s", size, render.Count(most))
	}
	if most /= 2 * int64(slices.Max(c.Goroutines)); len(c.Bags) > 0 && int64(slices.Max(c.Bags)) > most {
		return fmt.Errorf("a bag of %d for each goroutine is too much for this machine's memory; want at most %s", slices.Max(c.Bags), render.Count(most))
	}
	if cases := float64(len(c.Pairs)*len(c.Goroutines)*len(c.ReadShares)) * float64(len(c.Sizes)) * float64(max(len(c.Bags), 1)); cases > mostCases {
		return fmt.Errorf("the sweep has about %.0f cases, which would take over %v; the limit is %s cases",
			cases, roughly(cases*float64(c.Rounds)*c.Duration.Seconds()), render.Count(mostCases))
	}
	return checkPairs(c.Pairs, c.Payload)
}

func checkPairs(pairs []catalog.Pair, payload int) error {
	if len(pairs) == 0 {
		return errors.New("there are no pairs to compare")
	}
	seen := map[string]bool{}
	for _, pair := range pairs {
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
		if err := measure.Check(pair, payload); err != nil {
			return fmt.Errorf("%s cannot run: %w", pair, err)
		}
		seen[pair.String()] = true
	}
	return nil
}

// checkTime takes zero for no limit.
func checkTime(cases []measure.Case, schedule measure.Schedule, limit time.Duration) error {
	var seconds float64
	for _, c := range cases {
		seconds += c.Estimate(schedule)
	}
	if limit > 0 && seconds > limit.Seconds() {
		return fmt.Errorf("%s in %s of %v would take about %s; the limit is %s. Measure less, or raise the max time",
			counted(len(cases), "case"), counted(schedule.Rounds, "round"), schedule.Duration, roughly(seconds), roughly(limit.Seconds()))
	}
	return nil
}

func roughly(seconds float64) string {
	switch {
	case seconds >= 2*3600:
		return counted(int(seconds/3600+0.5), "hour")
	case seconds >= 2*60:
		return counted(int(seconds/60+0.5), "minute")
	}
	return counted(int(math.Ceil(seconds)), "second")
}

func checkEach(name string, list []int, least, most int) (err error) {
	for _, n := range list {
		err = cmp.Or(err, checkBetween(name, n, least, most))
	}
	return err
}

func checkBetween[N int | time.Duration](name string, n, least, most N) error {
	if n < least || n > most {
		return fmt.Errorf("%s is %v; want %v to %v", name, n, least, most)
	}
	return nil
}

// cases makes a group for each structure and workload.
func (c Comparison) cases() (groups [][]measure.Case) {
	bags := c.Bags
	if len(bags) == 0 {
		bags = []int{0}
	}
	var loads []measure.Workload
	load := measure.Workload{Zipf: c.Zipf, Stall: c.Stall, Payload: c.Payload, Scanners: c.Scanners, Settles: true}
	for _, load.Size = range c.Sizes {
		for _, load.Reads = range c.ReadShares {
			for _, load.Bag = range bags {
				for _, load.Goroutines = range c.Goroutines {
					loads = append(loads, load)
				}
			}
		}
	}
	return sweep(c.Pairs, loads)
}

// sweep fits the workloads to each structure, and leaves out those that then repeat an earlier one.
func sweep(all []catalog.Pair, loads []measure.Workload) (groups [][]measure.Case) {
	for _, pairs := range groupsOf(all, func(p catalog.Pair) string { return p.Structure.Name }) {
		seen := map[measure.Workload]bool{}
		for _, load := range loads {
			if pairs[0].Structure.Linear {
				load.Size = min(load.Size, mostLinearItems)
			}
			if !(measure.Case{Pair: pairs[0]}).HasLookups() {
				load.Reads = 0
			}
			if !seen[load] {
				seen[load], groups = true, append(groups, casesOf(pairs, load))
			}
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
