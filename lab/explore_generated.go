package lab

import (
	"cmp"
	"context"
	"fmt"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/offheap/offheap/lab/internal/explore"
	"github.com/offheap/offheap/lab/internal/render"
	"github.com/offheap/offheap/lab/internal/sched"
)

// A Generation says how many of the generated scenarios [Explore] exhausted.
type Generation struct {
	// Classes has the sizes of scenario, from the smallest.
	Classes []Coverage
	// Workouts is the number of random sequences of calls on the scheme's guards, with no structure, that passed.
	// In each, one call runs beside a few others, under every schedule with one preemption.
	Workouts int
}

// A Coverage counts the generated scenarios of one size, under one bound on preemptions.
type Coverage struct {
	// Calls counts those of all the threads together. Keys is 1 or 2, or 0 for a queue or a stack.
	Calls       int `json:"calls"`
	Keys        int `json:"keys"`
	Preemptions int `json:"preemptions"`
	// Exhausted is how many passed under every schedule within the bound, of the Total that there are. If the
	// budget did not reach to all, they are a random sample.
	Exhausted int `json:"exhausted"`
	Total     int `json:"total"`
}

// plus returns what two parts of one exploration covered together. Either may be nil.
func (g *Generation) plus(other *Generation) *Generation {
	if g == nil || other == nil {
		return cmp.Or(g, other)
	}
	sum := &Generation{slices.Clone(g.Classes), g.Workouts + other.Workouts}
	for i, c := range other.Classes {
		if i < len(sum.Classes) {
			sum.Classes[i].Exhausted += c.Exhausted
		} else { // a part that was stopped has fewer
			sum.Classes = append(sum.Classes, c)
		}
	}
	return sum
}

// String has a line for each bound on preemptions, such as "2 preemptions: all 40 of 2 calls, 18 of 300 of 3 calls".
func (g *Generation) String() string {
	var text strings.Builder
	for _, alike := range groupsOf(g.Classes, func(c Coverage) int { return c.Preemptions }) {
		var parts []string
		for _, sized := range groupsOf(alike, func(c Coverage) int { return c.Calls }) {
			exhausted, total := 0, 0
			for _, c := range sized {
				exhausted, total = exhausted+c.Exhausted, total+c.Total
			}
			share := render.Count(exhausted) + " of"
			if exhausted == total {
				share = "all"
			}
			parts = append(parts, fmt.Sprintf("%s %s with %d calls", share, render.Count(total), sized[0].Calls))
		}
		fmt.Fprintf(&text, "%s: %s\n", counted(alike[0].Preemptions, "preemption"), strings.Join(parts, "; "))
	}
	if g.Workouts > 0 {
		fmt.Fprintf(&text, "the scheme alone: %s random sequences of calls\n", render.Count(g.Workouts))
	}
	return text.String()
}

// lanes is the number of pieces that the generated scenarios are dealt into, each with its part of the budget. It
// is fixed, so that what is covered does not depend on how many processes share the work.
const lanes = 4

// generate runs workouts, and then exhausts generated scenarios, the smallest first. A class of the smallest size may
// use half of what is left of the budget. Any other may use twice its even share, so the largest are at least
// sampled. The lanes are the pieces of work from firstPiece on.
func (e *explorer) generate(ctx context.Context, settings ExploreSettings, firstPiece int) error {
	left := map[int]int64{} // by lane
	for lane := range lanes {
		if settings.has(firstPiece + lane) {
			left[lane] = int64(settings.Generated+lanes-1) / lanes
		}
	}
	if settings.Generated == 0 || settings.Scenario != "" || len(left) == 0 {
		return nil
	}
	kind, covered := e.pair.Structure.Kind, new(Generation)
	e.result.Generated = covered
	for _, lane := range slices.Sorted(maps.Keys(left)) {
		before := e.machine.Runs
		if err := e.workOut(ctx, settings.Seed, lane, before+left[lane]/workoutShare, covered); err != nil {
			return err
		}
		left[lane] -= e.machine.Runs - before
	}
	classes := explore.Classes(kind, settings.Preemptions)
	var generator *explore.Generator
	for i, class := range classes {
		if i == 0 || class.Calls != classes[i-1].Calls || class.Keys != classes[i-1].Keys {
			generator = explore.NewGenerator(kind, e.sample, class, settings.Threads, settings.Seed)
		}
		covered.Classes = append(covered.Classes, Coverage{class.Calls, class.Keys, class.Preemptions, 0, generator.Len()})
		for _, lane := range slices.Sorted(maps.Keys(left)) {
			before := e.machine.Runs
			last := before + 2*left[lane]/int64(len(classes)-i+1)
			if class.Calls == classes[0].Calls {
				last = before + left[lane]/2
			}
			if err := e.exhaustLane(ctx, generator, lane, last, &covered.Classes[i]); err != nil {
				return err
			}
			left[lane] -= e.machine.Runs - before
		}
	}
	return nil
}

// workoutShare is the part of the budget, as one in so many, that goes to the scheme alone.
const workoutShare = 4

// workOut goes on until the machine has made so many runs.
func (e *explorer) workOut(ctx context.Context, seed uint64, lane int, lastRun int64, covered *Generation) error {
	// Under each structure a scheme gets other workouts.
	random := rand.New(rand.NewPCG(seed, uint64(crc32.ChecksumIEEE([]byte(e.pair.Structure.Name)))<<8|uint64(lane)))
	for ; e.pair.Scheme.Scheme != nil && e.machine.Runs < lastRun; covered.Workouts++ {
		w := explore.NewWorkout(e.machine, e.pair.Scheme.Scheme, uint64(random.Uint32()), 0)
		failure, err := e.playOfWorkout(w).search(ctx, e.machine, sched.Bounds{Preemptions: 1})
		if err != nil {
			return fmt.Errorf("%v: %w", e.pair, err)
		}
		if failure != nil {
			return exhaust(context.WithoutCancel(ctx), e.machine, []play{e.playOfWorkout(e.shrink(ctx, w))}, 1)
		}
	}
	return nil
}

// shrink drops calls from a workout for as long as it still fails.
func (e *explorer) shrink(ctx context.Context, w *explore.Workout) *explore.Workout {
	for before := 0; w.Len() != before; {
		before = w.Len()
		for call := range explore.MostWorkoutCalls {
			if shorter := w.Without(call); shorter.Len() < w.Len() {
				if failure, _ := e.playOfWorkout(shorter).search(ctx, e.machine, sched.Bounds{Preemptions: 1}); failure != nil {
					w = shorter
				}
			}
		}
	}
	return w
}

func (e *explorer) playOfWorkout(w *explore.Workout) play {
	return play{program: w, pair: e.pair.String(), name: w.Name, plot: w.String(), preface: "with the scheme alone, "}
}

// exhaustLane goes on until the machine has made so many runs.
func (e *explorer) exhaustLane(ctx context.Context, generator *explore.Generator, lane int, lastRun int64, c *Coverage) error {
	for n := lane; n < generator.Len() && e.machine.Runs < lastRun; n += lanes {
		scenario, err := generator.Scenario(n)
		if err != nil {
			return err
		}
		p := e.playOf(explore.NewTrial(e.machine, e.pair, scenario))
		complete, err := p.exhaustWithin(ctx, e.machine, sched.Bounds{Preemptions: c.Preemptions, Schedules: lastRun - e.machine.Runs})
		if err != nil {
			return err
		}
		if complete {
			c.Exhausted++
		}
	}
	return nil
}
