package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/explore"
)

// ErrNoExplorer is what [Explore] and [Replay] return in a build without the
// offheap_sim tag.
var ErrNoExplorer = errors.New("the explorer needs a build with -tags offheap_sim")

// ExploreSettings say how far [Explore] goes. Start from [ExploreDefaults].
type ExploreSettings struct {
	// Threads is 2 or 3: the number in the scenarios that are exhausted.
	Threads int
	// Preemptions bounds how often an exhausted schedule stops a thread that could
	// go on, from 0 to 8. Each one more costs some ten times as much. Light stores may become visible
	// early at one step of a schedule. Each further such step counts as a preemption, and so does a thread
	// that ends with stores in its buffer that another then misses.
	Preemptions int
	// Generated is a budget of schedules. Within it, Explore tries random sequences of calls on the scheme
	// alone, and then exhausts scenarios that it generates: all programs of up to five calls, the smallest first.
	Generated int
	// Random is the number of random schedules to run afterwards, on larger
	// scenarios, with up to four threads and five preemptions.
	Random int
	// Seed determines the random schedules, the sample of generated scenarios, and the hashes and heights in a Scenario.
	Seed uint64
	// Scenario, if set, is exhausted in place of the built-in ones, whatever Threads says. It has the first calls,
	// and then those of each thread after a bar:
	//
	//	put1 put3 | get3 | put2 take1 take2 reclaim
	//
	// Semicolons separate several. docs/checking.md lists the words.
	Scenario string
	// Parts, if above one, splits the work so that processes can share it. Part, from zero, says which share this is.
	Part, Parts int
}

// ExploreDefaults returns 3 threads, 2 preemptions, 300,000 schedules of generated scenarios and 2,000 random schedules.
func ExploreDefaults() ExploreSettings {
	return ExploreSettings{Threads: 3, Preemptions: 2, Generated: 300_000, Random: 2000, Seed: 1}
}

// Check returns why the settings are out of range, or nil.
func (s ExploreSettings) Check() error {
	const mostPreemptions = 8
	switch {
	case s.Threads != 2 && s.Threads != 3:
		return fmt.Errorf("%d threads; want 2 or 3", s.Threads)
	case s.Preemptions < 0 || s.Preemptions > mostPreemptions:
		return fmt.Errorf("%d preemptions; want 0 to %d", s.Preemptions, mostPreemptions)
	case s.Random < 0:
		return fmt.Errorf("a negative number of random schedules, %d", s.Random)
	case s.Generated < 0:
		return fmt.Errorf("a negative budget for generated scenarios, %d", s.Generated)
	case s.Part < 0 || s.Part >= max(s.Parts, 1):
		return fmt.Errorf("part %d of %d; parts count from zero", s.Part, s.Parts)
	}
	for _, text := range s.written() {
		if err := explore.CheckSyntax(text); err != nil {
			return err
		}
	}
	return nil
}

// CheckFor is [ExploreSettings.Check] that also makes sure that a pair has every method that Scenario calls.
func (s ExploreSettings) CheckFor(pair catalog.Pair) error {
	if err := s.Check(); err != nil {
		return err
	}
	sample, err := openSample(pair)
	if err == nil {
		_, err = s.scenarios(pair, sample)
	}
	return err
}

func (s ExploreSettings) written() []string {
	if s.Scenario == "" {
		return nil
	}
	return strings.Split(strings.TrimRight(s.Scenario, "; "), ";")
}

func (s ExploreSettings) scenarios(pair catalog.Pair, sample *check.Subject) (scenarios []explore.Scenario, err error) {
	for _, text := range s.written() {
		scenario, err := explore.Written(text, s.Seed, pair.Structure.Kind, sample)
		if err != nil {
			return nil, fmt.Errorf("%v: %w", pair, err)
		}
		scenarios = append(scenarios, scenario)
	}
	if scenarios != nil {
		return scenarios, nil
	}
	for _, scenario := range explore.Scenarios(pair.Structure.Kind, sample) {
		if s.Threads == 2 {
			scenario = scenario.Paired()
		}
		scenarios = append(scenarios, scenario)
	}
	return scenarios, nil
}

// has reports whether the nth piece of the work is in this part.
func (s ExploreSettings) has(n int) bool { return n%max(s.Parts, 1) == s.Part }

// An Exploration says what [Explore] covered.
type Exploration struct {
	// Schedules is the number that ran, in all.
	Schedules int64
	// Exhausted says that every fixed scenario, or every one that the settings gave, passed under every
	// schedule within the bound on preemptions. Scenarios is their number.
	Exhausted bool
	Scenarios int
	// Generated says which other scenarios were exhausted. It is nil if none were generated.
	Generated *Generation
	// Reusing is the number of schedules within the bound in which the threads
	// freed a node and allocated it again.
	Reusing int64
	// Frozen is the number of schedules of the progress check, and Blocked is how
	// many of them the other threads could not finish. That is a violation unless
	// the structure is declared to block.
	Frozen, Blocked int64
	// Elapsed is the time that it took.
	Elapsed time.Duration
	// Warning, if not empty, names the scheme's words that were read and never changed. Then a part of the scheme
	// has probably not run at all: see [reclaim.Domain.Eager]. One part of several gives no warning.
	// From [Interleave] it says that some preemptions had to be skipped.
	Warning string
}

// Plus returns what two parts of one exploration covered together: see [ExploreSettings.Parts].
func (e Exploration) Plus(part Exploration) Exploration {
	return Exploration{
		Schedules: e.Schedules + part.Schedules, Exhausted: e.Exhausted && part.Exhausted, Scenarios: e.Scenarios + part.Scenarios,
		Generated: e.Generated.plus(part.Generated), Reusing: e.Reusing + part.Reusing, Frozen: e.Frozen + part.Frozen,
		Blocked: e.Blocked + part.Blocked, Elapsed: e.Elapsed + part.Elapsed, Warning: cmp.Or(e.Warning, part.Warning),
	}
}

// Explore runs a pair's own code under a deterministic scheduler: every schedule of
// some fixed scenarios up to a bound, then a progress check that freezes each thread
// at each of its steps, then generated scenarios, then random schedules. Each is checked for
// linearizability, use after free, double free, leaks, data races and the rules of package reclaim.
// The scheme's promises are checked too, in scenes of their own, unless the settings have a Scenario.
//
// The error is a [*Violation] with the shortest failing schedule found, the
// context's error, or the reason why the pair cannot run. The Exploration is valid
// in any case.
//
// The scheduler takes over the whole process, so no other goroutine may use any
// container meanwhile: do not call Explore from a parallel test.
func Explore(ctx context.Context, pair catalog.Pair, settings ExploreSettings) (result Exploration, err error) {
	if err := settings.Check(); err != nil {
		return result, err
	}
	err = withExplorer(pair, func(e *explorer) error {
		defer func(start time.Time) {
			result = e.result
			result.Schedules, result.Elapsed = e.machine.Runs, time.Since(start)
		}(time.Now())
		return e.explore(ctx, settings)
	})
	return result, err
}

// Replay runs the one schedule of a [Violation], and returns its story. The error is
// the violation, if it happens again. A schedule counts steps, so it is good only
// for the code that it was found in.
func Replay(pair catalog.Pair, schedule string) (story string, err error) {
	rest, ok := strings.CutPrefix(schedule, pair.String()+":")
	name, switches, complete := strings.Cut(rest, ":")
	if !ok || !complete {
		return "", fmt.Errorf("schedule %q: want %v:SCENARIO:SWITCHES", schedule, pair)
	}
	err = withExplorer(pair, func(e *explorer) error {
		p, err := e.find(name)
		if err == nil {
			story, err = p.replay(e.machine, switches)
		}
		return err
	})
	return story, err
}
