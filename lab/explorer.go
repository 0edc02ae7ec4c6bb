package lab

import (
	"context"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/explore"
	"github.com/offheap/offheap/lab/internal/sched"
)

// An explorer has the process's scheduler, for one pair.
type explorer struct {
	pair    catalog.Pair
	sample  *check.Subject // closed; it shows which methods there are
	machine *sched.Machine
	result  Exploration
}

func withExplorer(pair catalog.Pair, use func(*explorer) error) error {
	if !step.Simulated {
		return ErrNoExplorer
	}
	sample, err := openSample(pair)
	if err != nil {
		return err
	}
	return withMachine(func(machine *sched.Machine) error {
		return use(&explorer{pair: pair, sample: sample, machine: machine})
	})
}

func openSample(pair catalog.Pair) (*check.Subject, error) {
	checking.Lock()
	defer checking.Unlock()
	sample, err := check.Open(pair, check.Eager)
	if err == nil {
		sample.Close()
	}
	return sample, err
}

func withMachine(use func(*sched.Machine) error) error {
	if !step.Simulated {
		return ErrNoExplorer
	}
	checking.Lock()
	defer checking.Unlock()
	awaitCleanups()
	blocked, err := runUnlessBlocked(func() error {
		machine := sched.NewMachine()
		defer machine.Close()
		return use(machine)
	})
	if blocked {
		step.Current = nil
	}
	return err
}

// awaitCleanups gives containers that were dropped unclosed the time to be unmapped
// now. Later, their cleanups would take steps behind the scheduler's back.
func awaitCleanups() {
	for before := int64(0); offheap.MappedBytes() != before; {
		before = offheap.MappedBytes()
		runtime.GC()
		time.Sleep(time.Millisecond)
	}
}

func (e *explorer) explore(ctx context.Context, settings ExploreSettings) error {
	scenarios, err := settings.scenarios(e.pair, e.sample)
	if err != nil {
		return err
	}
	var trials []*explore.Trial
	var plays, others []play // with a heavy fence, and without
	changed := map[string]bool{}
	for i, scenario := range scenarios {
		if trial := explore.NewTrial(e.machine, e.pair, scenario); settings.has(i) {
			trial.Changed, trials, plays = changed, append(trials, trial), append(plays, e.playOf(trial))
			other := e.playOf(explore.NewTrial(e.machine, e.pair, scenario.WithoutMembarrier()))
			other.extraPreemptions = -1
			others = append(others, other)
		}
	}
	err = exhaust(ctx, e.machine, plays, settings.Preemptions)
	if e.result.Reusing = e.machine.Reusing; err == nil {
		err = exhaust(ctx, e.machine, others, settings.Preemptions)
	}
	if err == nil && settings.Scenario == "" && settings.has(len(scenarios)) {
		err = exhaust(ctx, e.machine, e.claims(), settings.Preemptions)
	}
	if err != nil {
		return err
	}
	e.result.Exhausted, e.result.Scenarios = true, len(trials)
	maps.DeleteFunc(changed, func(_ string, did bool) bool { return did })
	if len(changed) > 0 && settings.Parts <= 1 {
		e.result.Warning = strings.Join(slices.Sorted(maps.Keys(changed)), ", ") + " never changed in any schedule, so what depends on that was not checked"
	}
	if err := e.freeze(ctx, trials); err != nil {
		return err
	}
	if err := e.generate(ctx, settings, len(scenarios)+1); err != nil {
		return err
	}
	return e.wander(ctx, settings)
}

func (e *explorer) playOf(trial *explore.Trial) play {
	return play{program: trial, pair: e.pair.String(), name: trial.Scenario.Name, plot: trial.Scenario.String()}
}

func (e *explorer) claims() (plays []play) {
	if e.pair.Scheme.Scheme == nil {
		return nil
	}
	for _, c := range explore.Claims(e.machine, e.pair.Scheme.Scheme) {
		plays = append(plays, play{c.Scene, e.pair.String(), c.Name, "  " + c.Plot + "\n", "the scheme claims " + c.Promise + ", but ", c.ExtraPreemptions})
	}
	return plays
}

// find returns the scenario or the claim of that name.
func (e *explorer) find(name string) (play, error) {
	for _, p := range e.claims() {
		if p.name == name {
			return p, nil
		}
	}
	if w, ok := explore.FindWorkout(e.machine, e.pair.Scheme.Scheme, name); ok && e.pair.Scheme.Scheme != nil {
		return e.playOfWorkout(w), nil
	}
	scenario, err := explore.Find(e.pair.Structure.Kind, e.sample, name)
	return e.playOf(explore.NewTrial(e.machine, e.pair, scenario)), err
}

func (e *explorer) freeze(ctx context.Context, trials []*explore.Trial) error {
	defer func(before int64) { e.result.Frozen = e.machine.Runs - before }(e.machine.Runs)
	for _, trial := range trials {
		if err := ctx.Err(); err != nil {
			return err
		}
		if trial.Scenario.MayWait() {
			continue
		}
		failure := e.machine.Freeze(trial, func(failure *sched.Failure) (excused bool) {
			if failure.Problem != check.NotLockFree {
				return false
			}
			e.result.Blocked++
			progress := e.pair.Structure.Progress
			return progress == catalog.Blocking || progress.Blocks() && !trial.InLookup(failure.Schedule.Frozen())
		})
		trial.Abandon()
		if failure != nil {
			return e.playOf(trial).report(e.machine, failure)
		}
	}
	return nil
}

// wander runs random schedules, some on each of many random scenarios.
func (e *explorer) wander(ctx context.Context, settings ExploreSettings) error {
	const perScenario = 20
	for n := 0; n*perScenario < settings.Random && ctx.Err() == nil; n++ {
		if !settings.has(n) {
			continue
		}
		random := rand.New(rand.NewPCG(settings.Seed, uint64(n)))
		scenario := explore.Random(e.sample, uint64(random.Uint32()))
		if n%4 == 3 {
			scenario = scenario.WithoutMembarrier()
		}
		trial := explore.NewTrial(e.machine, e.pair, scenario)
		if failure := trial.Sample(random, min(settings.Random-n*perScenario, perScenario)); failure != nil {
			trial, failure = trial.Shrink(ctx, e.sample, random, failure)
			return e.playOf(trial).report(e.machine, failure)
		}
	}
	return ctx.Err()
}
