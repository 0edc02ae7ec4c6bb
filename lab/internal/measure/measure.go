// Package measure times structures under workloads. Comparisons and experiments
// are both lists of cases for [Run].
//
// A case is measured once a round. Its time in a round is one lap, or several if
// a lap ends early, and each lap has a new instance and new workers.
package measure

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/procs"
)

// A Case is a pair under a workload.
type Case struct {
	Pair catalog.Pair
	Workload
}

// A Schedule says how long to measure.
type Schedule struct {
	Duration time.Duration // of one case in one round, warm-up aside
	Rounds   int
	Progress func(done, total int, now string) // may be nil
}

// A Tally is all that the finished rounds found for one case.
type Tally struct {
	Case
	Rates   []float64 // operations a second, by round
	Counts  []int64   // the operations behind each rate
	Latency *hdrhistogram.Histogram
	Scans   []float64 // the items that scanners read in a second, by round, if any ran

	Ops              int64 // warm-up included
	Visited, Retries int64 // over Ops, if the structure counts them

	PeakUnreclaimed, PeakMapped int64
	PeakGarbageBytes            int64
	Collections                 int64   // the most in one lap
	Steady                      bool    // some lap's garbage was in a steady state
	Timeline                    []Point // of the first lap, or of the settling one, if a reader was to be parked

	Bypasses bool // its reads protect no node

	Parked  bool // a reader was parked
	Blocked bool // and it stopped the workers
	Full    bool // the workload's cap was reached
	Renewed bool // a lap ended early to give back memory
}

// A Point is the most unreclaimed nodes seen since the point before.
type Point struct {
	At          time.Duration
	Unreclaimed int64
}

// Run measures every case in every round. The cases of a group run one after
// another, so that drift in the machine's speed cancels from their ratios, and in
// an order that rotates, so that none always follows the same neighbour.
//
// With an error, the context's included, it still returns the finished rounds.
func Run(ctx context.Context, groups [][]Case, schedule Schedule) ([][]*Tally, error) {
	tallies := make([][]*Tally, len(groups))
	done, total := 0, 0
	for i, group := range groups {
		for _, c := range group {
			tallies[i] = append(tallies[i], &Tally{Case: c, Latency: newHistogram()})
			total += schedule.Rounds
		}
	}
	for round := range schedule.Rounds {
		for _, group := range tallies {
			for i := range group {
				t := group[(i+round)%len(group)]
				if schedule.Progress != nil {
					schedule.Progress(done, total, t.Pair.String())
				}
				if err := t.addRound(ctx, round, schedule.Duration); err != nil {
					return tallies, fmt.Errorf("%s: %w", t.Pair, err)
				}
				done++
			}
		}
	}
	for _, t := range slices.Concat(tallies...) {
		if schedule.Progress != nil && t.Settles && !t.Steady {
			schedule.Progress(total-1, total, t.Pair.String())
		}
		if err := t.settle(ctx, schedule.Duration); err != nil {
			return tallies, fmt.Errorf("%s: %w", t.Pair, err)
		}
	}
	return tallies, nil
}

func (t *Tally) addRound(ctx context.Context, round int, duration time.Duration) error {
	if t.Blocked || t.Full { // another round would only say so again
		return ctx.Err()
	}
	defer procs.Set(t.processors())()
	var timed, scanned int64
	var elapsed time.Duration
	// A script can be over within one tick of a coarse clock, so it is repeated until the clock has seen enough.
	for spent := time.Duration(0); spent < duration || elapsed < Clock().shortestRound(); {
		began := now()
		l := &lap{Case: t.Case, seed: uint64(round), warmUp: t.warmUp(duration), duration: max(duration-spent, Clock().Tick)}
		if err := l.run(ctx); err != nil {
			return err
		}
		timed, scanned = timed+t.addLap(l), scanned+l.scanned()
		if t.Blocked || t.Full {
			return nil
		}
		elapsed += l.elapsed()
		spent += l.elapsed()
		if t.Script != NoScript {
			spent += l.start - began // a script is short, and filling would outlast it
		}
	}
	t.Rates = append(t.Rates, float64(timed)/elapsed.Seconds())
	t.Counts = append(t.Counts, timed)
	if scanned > 0 {
		t.Scans = append(t.Scans, float64(scanned)/elapsed.Seconds())
	}
	return nil
}

// addLap returns the operations that came after the warm-up.
func (t *Tally) addLap(l *lap) (timed int64) {
	for _, w := range l.workers {
		timed += w.timed
		t.Ops += w.ops
		t.Latency.Merge(w.latency)
	}
	t.Visited += l.visited
	t.Retries += l.retries
	t.addMemory(l)
	if t.Stall && t.Timeline == nil {
		t.Timeline = l.memory.timeline
	}
	t.Parked, t.Blocked, t.Full, t.Bypasses = l.parked, l.blocked, l.full, l.bypasses
	return timed
}

func (t *Tally) addMemory(l *lap) {
	t.PeakUnreclaimed = max(t.PeakUnreclaimed, l.memory.peakUnreclaimed)
	t.PeakMapped = max(t.PeakMapped, l.memory.peakMapped)
	t.PeakGarbageBytes = max(t.PeakGarbageBytes, l.garbage.peakBytes)
	t.Collections = max(t.Collections, l.garbage.collections)
	t.Steady = t.Steady || l.garbage.isSteady
	t.Renewed = t.Renewed || l.outgrown
}
