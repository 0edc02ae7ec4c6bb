//go:build offheap_sim

package scenes

import (
	"errors"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/explore"
	"github.com/offheap/offheap/lab/internal/sched"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
)

type scene struct {
	explore.Scene
	domain *reclaim.Domain // the last to be opened
}

// repeatsAnotherScheme matches the subtests whose scene also runs under a scheme of the same kind. Deferred counts announce
// as hazard pointers do and count as plain counts do, and epochs ask least of a structure.
var repeatsAnotherScheme = regexp.MustCompile(`/(refcount-deferred|epoch)(/|$)`)

// usualSchedules bounds each search of a run that is not deep. Most scenes need fewer.
const usualSchedules = 6000

// exhaust runs every schedule of a scene with up to so many preemptions, the fewest first. Unless the run is deep, a
// search with more than one preemption may stop early.
func exhaust(t *testing.T, preemptions int, build func(*scene)) {
	t.Helper()
	if testing.Short() {
		preemptions = min(preemptions, 1)
	} else if !load.Deep() && repeatsAnotherScheme.MatchString(t.Name()) {
		preemptions--
	}
	s := new(scene)
	s.Machine, s.Build = sched.NewMachine(), func() { build(s) }
	defer s.Machine.Close()
	defer s.Abandon()
	s.Machine.TellsBookkeeping = true
	s.Machine.Run(s, new(sched.Script)) // to count the threads
	require.Positive(t, s.Threads(), "the scene could not be built")
	for _, s.LacksMembarrier = range []bool{false, true} {
		for bound := range preemptions + 1 {
			bounds := sched.Bounds{Preemptions: bound}
			if bound > 1 && !load.Deep() {
				bounds.Schedules = usualSchedules
			}
			failure, err := s.Machine.ExhaustWithin(t.Context(), s, bounds)
			if errors.Is(err, sched.ErrBudget) {
				t.Logf("the rest of the schedules with %d preemptions are left to a deep run", bound)
				break
			}
			require.NoError(t, err)
			if failure != nil {
				_, story := s.Machine.Tell(s, &sched.Script{Rest: failure.Schedule})
				t.Fatalf("%s: %s\nwithout membarrier: %t\n\n%s", failure.Problem, failure.Detail, s.LacksMembarrier, story)
			}
		}
		preemptions = max(preemptions-1, 1)
	}
	t.Logf("%d schedules", s.Machine.Runs)
}

// open makes a container, on which each of three processors has a guard already.
func open[C any](s *scene, construct func(...offheap.Option) (C, error), opts ...offheap.Option) C {
	c, err := construct(append(opts, func(c *reclaim.Config) {
		c.Opened = func(d *reclaim.Domain) { s.domain = d; s.Cleanup(d.Close) }
	})...)
	succeed(err)
	for id := 2; id >= 0; id-- {
		s.Machine.SetProcessor(id)
		s.domain.Enter().Leave()
	}
	s.Machine.NameFields(c)
	return c
}

func expect(holds bool, problem, format string, args ...any) {
	if !holds {
		panic(check.Findingf(problem, format, args...))
	}
}

func succeed(err error) { expect(err == nil, check.UnexpectedError, "%v", err) }

// expectNodes checks the nodes in use once all garbage is reclaimed.
func (s *scene) expectNodes(want int64) {
	s.domain.Reclaim()
	stats := s.domain.Stats()
	expect(stats.InUse == want && stats.Unreclaimed == 0, check.Leak, "%d nodes in use, %d of them retired; want %d", stats.InUse, stats.Unreclaimed, want)
}

func forEachScheme(t *testing.T, test func(t *testing.T, scheme offheap.Option), more ...reclaim.Scheme) {
	for _, scheme := range append(more, refcount.Scheme(), refcount.Deferred(), hazard.Scheme(), epoch.Scheme()) {
		t.Run(scheme.Traits().Name, func(t *testing.T) { test(t, offheap.WithScheme(scheme)) })
	}
}
