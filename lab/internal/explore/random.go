package explore

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/sched"
)

const (
	randomPrefix = "random-"

	mostSetup, mostPerThread = 7, 4
	mostCalls                = mostSetup + mostPerThread*sched.MaxThreads
	mostPreemptions          = 5
)

// Random returns a scenario that is too large to exhaust.
func Random(subject *check.Subject, seed uint64) Scenario { return randomWithout(subject, seed, 0) }

func randomWithout(subject *check.Subject, seed, dropped uint64) Scenario {
	random, mix := rand.New(rand.NewPCG(seed, 0)), subject.Mix()
	keys, calls := 1+random.IntN(mostKeys), 0
	draw := func(n int) (ops []check.Op) {
		for range n {
			if op := subject.RandomOp(random, mix, keys, uint64(calls+1)*valueStep); dropped>>calls&1 == 0 {
				ops = append(ops, op)
			}
			calls++
		}
		return ops
	}
	s := Scenario{Name: fmt.Sprint(randomPrefix, seed), setup: draw(random.IntN(mostSetup + 1)), seed: seed, cold: random.IntN(4) == 0, shared: seed%4 == 0}
	for range 2 + random.IntN(sched.MaxThreads-1) {
		if ops := draw(2 + random.IntN(mostPerThread-1)); ops != nil {
			s.threads = append(s.threads, ops)
		}
	}
	if s.dropped = dropped & (1<<calls - 1); s.dropped != 0 {
		s.Name += fmt.Sprintf("-%x", s.dropped)
	}
	return s
}

// findRandom returns the scenario named "random-SEED" or "random-SEED-DROPPED".
func findRandom(subject *check.Subject, name string) (Scenario, bool) {
	seed, dropped := seedsIn(name, randomPrefix)
	s := randomWithout(subject, seed, dropped)
	return s, s.Name == name
}

// Sample runs so many random schedules, and returns the first failure.
func (t *Trial) Sample(random *rand.Rand, schedules int) *sched.Failure {
	steps := 0 // the first run shows how many there are
	for n := range schedules {
		policy := sched.NewPCT(random, t.Threads(), steps, min(n, 1+random.IntN(mostPreemptions)))
		if failure := t.machine.Try(t, policy); failure != nil {
			t.Abandon()
			return failure
		}
		steps = t.machine.Steps()
	}
	return nil
}

// Shrink drops calls from a random scenario for as long as it can still be made to
// fail, and then looks for a schedule with fewer preemptions.
func (t *Trial) Shrink(ctx context.Context, subject *check.Subject, random *rand.Rand, failure *sched.Failure) (*Trial, *sched.Failure) {
	const tries, exhaustibleCalls = 1000, 7
	for call := mostCalls - 1; call >= 0 && ctx.Err() == nil; call-- {
		scenario := randomWithout(subject, t.Scenario.seed, t.Scenario.dropped|1<<call)
		if t.Scenario.lacksMembarrier {
			scenario = scenario.WithoutMembarrier()
		}
		smaller := NewTrial(t.machine, t.pair, scenario)
		if smaller.Scenario.dropped == t.Scenario.dropped {
			continue
		}
		if f := smaller.Sample(random, tries); f != nil {
			t, failure = smaller, f
		}
	}
	defer t.Abandon()
	for bound := 0; bound <= 2 && len(slices.Concat(t.Scenario.threads...)) <= exhaustibleCalls; bound++ {
		if f, _ := t.machine.Exhaust(ctx, t, bound); f != nil { // an error leaves the failure in hand
			return t, f
		}
	}
	return t, t.machine.Shrink(t, failure)
}
