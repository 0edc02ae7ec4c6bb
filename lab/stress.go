package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/stress"
)

// StressSettings say how [Stress] runs. The zero value runs for a second.
type StressSettings struct {
	// Duration is the time for all pairs together. However short it is, every pair
	// gets two rounds.
	Duration time.Duration
	// Goroutines is from 2 to 1,024. Zero means four for each processor.
	Goroutines int
	// Seed determines the operations and the stalls, though not their timing.
	Seed uint64
	// Drift gives half of Duration to the pairs of the catalogue's hashmap, skiplist and btree,
	// under schemes that free. Each gets one capped map for the whole run, with values
	// whose sizes drift and bursts of thousands of goroutines. Without such a pair, it
	// does nothing.
	Drift bool
	// Progress, if set, is called before each turn of a pair.
	Progress func(elapsed time.Duration, pair catalog.Pair)
}

const mostStressGoroutines = 1024

// Check returns why the settings are out of range, or nil.
func (s StressSettings) Check() error {
	switch {
	case s.Duration < 0:
		return fmt.Errorf("a negative duration, %v", s.Duration)
	case s.Goroutines < 0 || s.Goroutines == 1 || s.Goroutines > mostStressGoroutines:
		return fmt.Errorf("%d goroutines; want 2 to %d", s.Goroutines, mostStressGoroutines)
	}
	return nil
}

// A StressReport says what [Stress] checked.
type StressReport struct {
	// Results has an entry for each pair that had a turn, in order.
	Results []StressResult
	// Memory is the process's memory over time, in at most 20 samples.
	Memory []MemorySample
	// Elapsed is the time that it took.
	Elapsed time.Duration
}

// A StressResult is one pair's part of a [StressReport].
type StressResult struct {
	// Pair is "structure/scheme".
	Pair string
	// Rounds is how often the instance was run from empty to empty, and then had its
	// items and nodes accounted for. Operations is the number in those rounds.
	Rounds, Operations int64
	// Linearized is how many of the operations were also checked for linearizability.
	Linearized int64
	// Undecided is the number of rounds for which that search was given up as too long.
	Undecided int64
	// Crowded is how many of the rounds had more threads than processors, so that the kernel
	// interrupted them at any instruction. A pair gets none if its turns are under 60 ms.
	Crowded int64
	// DriftOperations and Bursts count what [StressSettings.Drift] added. They are not
	// part of the counts above.
	DriftOperations, Bursts int64
	// Violation is what ended the pair's run, or nil.
	Violation *Violation
}

// A MemorySample is the most memory seen in one stretch of a stress run.
type MemorySample struct {
	// Elapsed is when the stretch ended.
	Elapsed time.Duration
	// ResidentBytes is that of the whole process, or zero outside Linux.
	ResidentBytes int64
	// MappedBytes is [offheap.MappedBytes].
	MappedBytes int64
}

// Stress runs each pair in turn on more goroutines than processors, in tiny arenas
// and with operations stalled in mid-flight. It checks for linearizability, lost and
// duplicated items, leaks, faults and hangs; with -tags offheap_debug, for use after
// free and double free too. It also checks a scheme's Bounded. For a third of the time it raises
// GOMAXPROCS.
//
// The error joins every [*Violation] with the context's error, or says why a pair
// cannot run. The report is valid in any case. A hang ends the whole run, and leaves
// goroutines behind that nothing can stop.
func Stress(ctx context.Context, settings StressSettings, pairs ...catalog.Pair) (StressReport, error) {
	if err := settings.Check(); err != nil {
		return StressReport{}, err
	}
	if len(pairs) == 0 {
		return StressReport{}, errors.New("no pair to stress")
	}
	checking.Lock()
	defer checking.Unlock()
	settings.Duration = cmp.Or(settings.Duration, time.Second)
	settings.Goroutines = cmp.Or(settings.Goroutines, min(4*runtime.GOMAXPROCS(0), mostStressGoroutines))
	r := &stressRun{StressSettings: settings, start: time.Now(), random: rand.New(rand.NewPCG(settings.Seed, 0)), bounded: map[string]*stress.Failure{}}
	errs := []error{r.run(ctx, pairs)}
	for _, result := range r.report.Results {
		if result.Violation != nil {
			errs = append(errs, result.Violation)
		}
	}
	r.report.Elapsed = time.Since(r.start)
	return r.report, errors.Join(errs...)
}

type stressRun struct {
	StressSettings
	start   time.Time
	random  *rand.Rand
	report  StressReport
	stuck   bool
	bounded map[string]*stress.Failure // by scheme
}

// run goes round the pairs. Turns are short, so that an interrupted soak has covered
// them all, and an instance that leaks on purpose stays small.
func (r *stressRun) run(ctx context.Context, pairs []catalog.Pair) error {
	const longestTurn, shortestCrowdedTurn = time.Second, 60 * time.Millisecond
	drifts, err := r.openDrifts(pairs)
	defer closeDrifts(drifts)
	if err != nil {
		return err
	}
	var driftTime time.Duration // what is still set aside for drifts
	if len(drifts) > 0 {
		driftTime = r.Duration / 2
	}
	laps := int((r.Duration-driftTime-1)/time.Duration(len(pairs))/longestTurn) + 1
	turns := laps * len(pairs)
	// That follows from the settings alone, so a busy machine runs the same checks as an idle one.
	crowds := (r.Duration-driftTime)/time.Duration(turns) >= shortestCrowdedTurn
	driftTurn := driftTime / time.Duration(max(laps*len(drifts), 1))
	for turn := 0; turn < turns && !r.stuck && ctx.Err() == nil; turn++ {
		i := turn % len(pairs)
		if turn == i {
			r.report.Results = append(r.report.Results, StressResult{Pair: pairs[i].String(), Violation: r.checkClaim(pairs[i])})
		}
		if result := &r.report.Results[i]; result.Violation == nil {
			if r.Progress != nil {
				r.Progress(time.Since(r.start), pairs[i])
			}
			length := min((r.Duration-driftTime-time.Since(r.start))/time.Duration(turns-turn), longestTurn)
			for mode := range stress.Modes {
				if result.Violation != nil || mode == stress.Crowded && !crowds {
					continue
				}
				if err := r.session(ctx, pairs[i], mode, length/time.Duration(stress.Modes), result); err != nil {
					return err
				}
			}
			if drift := drifts[i]; drift != nil && result.Violation == nil && ctx.Err() == nil {
				r.drift(ctx, drift, driftTurn, result)
				driftTime -= driftTurn
			}
		}
	}
	return ctx.Err()
}

// checkClaim checks a scheme's Bounded, which does not depend on the structure.
func (r *stressRun) checkClaim(pair catalog.Pair) *Violation {
	if !pair.Scheme.Bounded || pair.Scheme.Scheme == nil || pair.Structure.New == nil || pair.Check() != nil {
		return nil
	}
	failure, known := r.bounded[pair.Scheme.Name]
	if !known {
		failure = stress.CheckBounded(pair.Scheme.Scheme)
		r.bounded[pair.Scheme.Name] = failure
	}
	if failure == nil {
		return nil
	}
	r.stuck = failure.Stuck
	return &Violation{Pair: pair.String(), Problem: failure.Problem, Detail: failure.Detail}
}

func (r *stressRun) session(ctx context.Context, pair catalog.Pair, mode stress.Mode, length time.Duration, result *StressResult) error {
	session, err := stress.Open(pair, mode, r.Goroutines, rand.New(rand.NewPCG(r.random.Uint64(), 0)))
	if err != nil {
		return err
	}
	defer session.Close()
	end, failure := time.Now().Add(length), session.Round()
	for failure == nil && time.Now().Before(end) && ctx.Err() == nil {
		failure = session.Round()
	}
	r.sampleMemory()
	result.Rounds += session.Rounds
	result.Operations += session.Operations
	result.Linearized += session.Linearized
	result.Undecided += session.Undecided
	if mode == stress.Crowded {
		result.Crowded += session.Rounds
	}
	if failure != nil {
		r.stuck = failure.Stuck
		result.Violation = &Violation{Pair: result.Pair, Problem: failure.Problem, Detail: failure.Detail, history: failure.History}
		if h := failure.History; h != nil {
			slices.SortStableFunc(h, func(a, b check.Record) int { return cmp.Compare(a.Call, b.Call) })
			result.Violation.Story = "The round, by goroutine, time of call and time of return:\n" + h.String()
		}
	}
	return nil
}

// sampleMemory folds a reading into the stretch of the run that it falls in.
func (r *stressRun) sampleMemory() {
	const stretches = 20
	now := MemorySample{time.Since(r.start), residentBytes(), offheap.MappedBytes()}
	stretch := func(s MemorySample) time.Duration { return min(s.Elapsed/(r.Duration/stretches+1), stretches-1) }
	if last := len(r.report.Memory) - 1; last >= 0 && stretch(r.report.Memory[last]) == stretch(now) {
		before := r.report.Memory[last]
		r.report.Memory[last] = MemorySample{now.Elapsed, max(now.ResidentBytes, before.ResidentBytes), max(now.MappedBytes, before.MappedBytes)}
	} else {
		r.report.Memory = append(r.report.Memory, now)
	}
}

func residentBytes() int64 {
	_, resident, _ := vm.ProcessSize() // zero stands for unknown
	return resident
}
