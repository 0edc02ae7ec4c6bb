//go:build offheap_sim

package lab_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/examples/eras"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

func requireViolation(t *testing.T, err error) *lab.Violation {
	t.Helper()
	violation, ok := errors.AsType[*lab.Violation](err)
	require.True(t, ok, "want a violation, got %v", err)
	return violation
}

func TestMalformedScenarioPointsAtTheWord(t *testing.T) {
	set, err := catalog.FindStructure("set")
	require.NoError(t, err)
	for text, want := range map[string]string{
		"put1 | gte1 | put2":              "       ^^^^",
		"put1 | get | put2":               "       ^^^",
		"put1 | get100 | put2":            "       ^^^^^^",
		"put1 | reclaim1 | put2":          "       ^^^^^^^^",
		"put1 | swap1 | put2":             "       ^^^^^",
		"put1 | | put2":                   "       ^",
		"put1 | get1":                     "           ^",
		"|put1|put1|put1|put1|put1":       "                    ^",
		"put1 | get1 | put2 | ":           "                    ^",
		"|put1|put2;\u00e9 | put1 | put2": "^",
	} {
		settings := lab.ExploreDefaults()
		settings.Scenario = text
		err := settings.CheckFor(catalog.Pair{Structure: set, Scheme: catalog.Schemes()[0]})
		require.Error(t, err, text)
		require.Equal(t, "  "+want, err.Error()[strings.LastIndexByte(err.Error(), '\n')+1:], err)
	}
}

// A boast is a scheme with other traits.
type boast struct {
	reclaim.Scheme
	edit func(*reclaim.Traits)
}

func (b boast) Traits() reclaim.Traits {
	traits := b.Scheme.Traits()
	b.edit(&traits)
	return traits
}

func exploreStack(t *testing.T, scheme reclaim.Scheme) (catalog.Pair, lab.Exploration, error) {
	pair := catalog.Pair{Structure: checkedStack, Scheme: catalog.Scheme{Name: "mine", Scheme: scheme}}
	result, err := lab.Explore(t.Context(), pair, lab.ExploreSettings{Threads: 2, Preemptions: 1})
	return pair, result, err
}

// A stack relies on neither trait.
func TestFalseTraitsAreCaughtOnAnyStructure(t *testing.T) {
	for trait, c := range map[string]struct {
		edit    func(*reclaim.Traits)
		schemes []reclaim.Scheme
	}{
		"ProtectsRemoved": {func(t *reclaim.Traits) { t.ProtectsRemoved = true }, []reclaim.Scheme{hazard.Scheme(), eras.Scheme()}},
		"KeepsLinked":     {func(t *reclaim.Traits) { t.KeepsLinked = true }, []reclaim.Scheme{hazard.Scheme(), epoch.Scheme()}},
	} {
		for _, scheme := range c.schemes {
			pair, result, err := exploreStack(t, boast{scheme, c.edit})
			violation := requireViolation(t, err)
			require.False(t, result.Exhausted)
			require.Contains(t, violation.Detail, "claims "+trait)
			_, err = lab.Replay(pair, violation.Schedule)
			require.Equal(t, violation, requireViolation(t, err))
		}
	}
}

func TestStoryNamesTheOwnerOfAGuard(t *testing.T) {
	_, _, err := exploreStack(t, boast{hazard.Scheme(), func(t *reclaim.Traits) { t.ProtectsRemoved = true }})
	require.Regexp(t, ` B +reads A's Guard.slots\[0\]`, requireViolation(t, err).Story)
}

// A sleepy scheme is hazard pointers beside a clock that ticks once in many collections.
type sleepy struct {
	reclaim.Scheme
	heedsEager bool
}

type sleepyAgent struct {
	reclaim.Agent
	clock            *tagged.Counter
	period, collects int
}

func (s sleepy) Attach(d *reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	newAgent, clock, period := s.Scheme.Attach(d), new(tagged.Counter), 100
	if s.heedsEager && d.Eager() {
		period = 1
	}
	return func(g *reclaim.Guard) reclaim.Agent { return &sleepyAgent{newAgent(g), clock, period, 0} }
}

func (a *sleepyAgent) Collect(retired []tagged.Index) {
	a.clock.Load()
	if a.collects++; a.collects%a.period == 0 {
		a.clock.Add(1)
	}
	a.Agent.Collect(retired)
}

func TestWordThatNeverChangesGetsAWarning(t *testing.T) {
	_, result, err := exploreStack(t, sleepy{hazard.Scheme(), false})
	require.NoError(t, err)
	require.Contains(t, result.Warning, "sleepyAgent.clock never changed")

	_, result, err = exploreStack(t, sleepy{hazard.Scheme(), true})
	require.NoError(t, err)
	require.Empty(t, result.Warning)
}
