//go:build offheap_sim

package tests

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
)

// pairVariable tells a copy of the test binary which pair is its own.
const pairVariable = "OFFHEAP_EXPLORE_PAIR"

// The scheduler is one to a process, so each pair gets a process.
func TestEveryPairExhaustsTheBound(t *testing.T) {
	if name := os.Getenv(pairVariable); name != "" {
		exhaust(t, pairNamed(t, name))
		return
	}
	self, err := os.Executable()
	require.NoError(t, err)
	test := t.Name()
	for _, pair := range slices.DeleteFunc(everyPair(), isLeftToDeep) {
		t.Run(pair.String(), func(t *testing.T) {
			t.Parallel()
			child := exec.CommandContext(t.Context(), self, "-test.v", "-test.run=^"+test+"$")
			child.Env = append(os.Environ(), pairVariable+"="+pair.String(), "GOMAXPROCS=1")
			if testing.Short() {
				child.Args = append(child.Args, "-test.short")
			}
			output, err := child.CombinedOutput()
			require.NoError(t, err, "%s", output)
			_, summary, ran := strings.Cut(string(output), "explored ")
			require.True(t, ran, "%s", output)
			t.Log(summary[:strings.IndexByte(summary, '\n')])
		})
	}
}

func exhaust(t *testing.T, pair catalog.Pair) {
	settings := lab.ExploreDefaults()
	if settings.Generated, settings.Random = 2000, 400; testing.Short() {
		settings.Preemptions, settings.Generated, settings.Random = 1, 1000, 100
	} else if isCostly(pair) && !load.Deep() {
		settings.Preemptions = 1
	}
	result, err := lab.Explore(t.Context(), pair, settings)
	if err != nil {
		t.Fatal(describe(t, pair, result, err))
	}
	require.True(t, result.Exhausted)
	require.True(t, result.Reusing > 0 || pair.Scheme.Leaks, "the scenarios must free and reuse nodes")
	require.Positive(t, result.Frozen)
	require.Empty(t, result.Warning)
	require.Equal(t, pair.Structure.Progress.Blocks(), result.Blocked > 0, "a frozen thread stops the others")
	t.Logf("explored %+v", result)
}

// isCostly picks the pairs that get their second preemption only in a deep run. The command explores every pair in full.
func isCostly(pair catalog.Pair) bool {
	return !slices.Contains([]string{
		"queue/hazard", "queue/refcount", "queue/epoch", "queue-counted/none", "queue-segmented/hazard", "stack/hazard", "stack/refcount-deferred",
		"set/hazard", "set-harris/hp++", "hashmap/hazard",
	}, pair.String())
}

// describe checks that a violation replays, and then says how it was found. Package
// tests/planted looks for that line.
func describe(t *testing.T, pair catalog.Pair, result lab.Exploration, err error) string {
	violation := requireViolation(t, err)
	requireReplay(t, pair, violation)
	stage := "within the bound"
	if result.Exhausted {
		stage = "after the bound"
	}
	return fmt.Sprintf("found %s: %s, preemptions: %d\n%v", stage, violation.Problem, preemptions(violation), violation)
}

func TestExplorerCatchesTheBrokenSchemes(t *testing.T) {
	for name, want := range map[string]int{"queue/naive": 1, "queue/refcount-1995": 2} {
		t.Run(name, func(t *testing.T) {
			pair := pairNamed(t, name)
			result, err := lab.Explore(t.Context(), pair, lab.ExploreSettings{Threads: 3, Preemptions: 2})
			violation := requireViolation(t, err)
			t.Log(violation)
			require.False(t, result.Exhausted)
			require.Equal(t, "use after free", violation.Problem)
			require.Equal(t, want, preemptions(violation))
			requireReplay(t, pair, violation)
		})
	}
}

func TestRandomSchedulesGoBeyondTheBound(t *testing.T) {
	pair := pairNamed(t, "stack/refcount-1995")
	result, err := lab.Explore(t.Context(), pair, lab.ExploreSettings{Threads: 3, Preemptions: 1, Random: 1_000_000, Seed: 1})
	violation := requireViolation(t, err)
	t.Log(result.Schedules, violation)
	require.True(t, result.Exhausted)
	require.Contains(t, violation.Schedule, ":random-")
	requireReplay(t, pair, violation)
}

func TestTwoThreadsExhaustThreePreemptions(t *testing.T) {
	result, err := lab.Explore(t.Context(), pairNamed(t, "stack/hazard"), lab.ExploreSettings{Threads: 2, Preemptions: 3})
	require.NoError(t, err)
	require.True(t, result.Exhausted)

	pair := pairNamed(t, "stack/naive")
	_, err = lab.Explore(t.Context(), pair, lab.ExploreSettings{Threads: 2, Preemptions: 3})
	requireReplay(t, pair, requireViolation(t, err))
}

func TestProgressCheckRefutesAFalseClaim(t *testing.T) {
	for name, claim := range map[string]catalog.Progress{
		"two-lock/none":   catalog.LockFree,
		"set-coarse/none": catalog.BlockingWaitFreeReads,
	} {
		pair := pairNamed(t, name)
		pair.Structure.Progress = claim
		_, err := lab.Explore(t.Context(), pair, lab.ExploreSettings{Threads: 3})
		violation := requireViolation(t, err)
		require.Equal(t, "not lock-free", violation.Problem)
		require.Contains(t, violation.Story, "is frozen")
		requireReplay(t, pair, violation)
	}
}

func TestCancelledExplorationIsNotExhausted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	result, err := lab.Explore(ctx, pairNamed(t, "queue/hazard"), lab.ExploreDefaults())
	require.ErrorIs(t, err, context.Canceled)
	require.False(t, result.Exhausted)
}

func requireViolation(t *testing.T, err error) *lab.Violation {
	t.Helper()
	violation, ok := errors.AsType[*lab.Violation](err)
	require.True(t, ok, "want a violation, got %v", err)
	return violation
}

func requireReplay(t *testing.T, pair catalog.Pair, violation *lab.Violation) {
	t.Helper()
	story, err := lab.Replay(pair, violation.Schedule)
	require.Equal(t, violation, requireViolation(t, err))
	require.Equal(t, violation.Story, story)
}

func preemptions(v *lab.Violation) int { return strings.Count(v.Story, " is preempted") }

// pairNamed returns the catalogue's pair "structure/scheme".
func pairNamed(t *testing.T, name string) catalog.Pair {
	t.Helper()
	structureName, schemeName, _ := strings.Cut(name, "/")
	structure, err := catalog.FindStructure(structureName)
	require.NoError(t, err)
	if structure.NoScheme {
		return catalog.Pair{Structure: structure, Scheme: catalog.None()}
	}
	scheme, err := catalog.FindScheme(schemeName)
	require.NoError(t, err)
	return catalog.Pair{Structure: structure, Scheme: scheme}
}
