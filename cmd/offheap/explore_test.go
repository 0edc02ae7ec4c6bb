package main

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
)

func needsExplorer(t *testing.T) {
	if !step.Simulated {
		t.Skip("needs -tags offheap_sim")
	}
}

func TestExploreWithoutItsTagPrintsTheCommand(t *testing.T) {
	if step.Simulated {
		t.Skip("the tag is set")
	}
	code, _, stderr := execute(t, "explore", "--scheme", "refcount-1995", "--html", "it's $HOME.html")
	require.Equal(t, exitUsage, code)
	require.Contains(t, stderr, `go run -tags offheap_sim ./cmd/offheap explore --scheme refcount-1995 --html 'it'\''s $HOME.html'`)
	require.Contains(t, stderr, "go install -tags offheap_sim")
}

func TestExploreTellsAStoryThatReplays(t *testing.T) {
	needsExplorer(t)
	page := filepath.Join(t.TempDir(), "history.html")
	code, stdout, _ := execute(t, "explore", "--structure", "queue", "--scheme", "refcount-1995", "--html", page)
	require.Equal(t, exitFailure, code)
	for _, line := range []string{`is preempted`, `reads Queue.head: n\d +catalog/refcount1995.go:\d+ from queue/queue.go:\d+`, `FREES n\d`, `REUSES n\d`} {
		require.Regexp(t, line, stdout)
	}
	html, err := os.ReadFile(page)
	require.NoError(t, err)
	require.Contains(t, string(html), "Enqueue(10)")

	schedule := regexp.MustCompile(`--replay (\S+)`).FindStringSubmatch(stdout)[1]
	code, replayed, _ := execute(t, "explore", "--replay", schedule)
	require.Equal(t, exitFailure, code)
	require.Contains(t, replayed, "REUSES")
	require.Contains(t, stdout, replayed)
}

func TestExploreSaysWhatItExhausted(t *testing.T) {
	needsExplorer(t)
	code, stdout, stderr := execute(t, "explore", "--structure", "stack,two-lock", "--scheme", "epoch", "--preemptions", "1", "--generated", "4000", "--random", "50")
	require.Equal(t, exitOK, code, stderr)
	require.Regexp(t, `stack/epoch .* ok; 6 scenarios exhausted with 1 preemption; never blocked`, stdout)
	require.Regexp(t, `generated, 1 preemption: .*\d+ of [\d,]+ with 5 calls\n  generated, the scheme alone: \d+ random`, stdout)
	require.Contains(t, stdout, "The budget for generated scenarios was 4000 schedules")
	require.Regexp(t, `two-lock/none .* blocks, as declared`, stdout)

	code, stdout, _ = execute(t, "explore", "--replay", "Stack/Hazard:last-item:0A.3B")
	require.Equal(t, exitOK, code)
	require.Contains(t, stdout, "stack/hazard passes under this schedule")
}

func TestExploreRefusesBadInput(t *testing.T) {
	needsExplorer(t)
	for flag, reason := range map[string]string{
		"--preemptions=99":                          "want 0 to 8",
		"--threads=1":                               "want 2 or 3",
		"--generated=-1":                            "negative",
		"--random=-1":                               "negative",
		"--html=/nonexistent/page.html":             "--html",
		"--scenario=":                               "two or more threads",
		"--scenario=put1 | tak1 | get1":             "\n  put1 | tak1 | get1\n         ^^^^\n",
		"--scenario=| put1 | put":                   "no structure has all",
		"--replay=":                                 "want STRUCTURE/SCHEME",
		"--replay=queue/hazard":                     "SCENARIO:SWITCHES",
		"--replay=queue/hazard:other:0A":            "valid names: last-item",
		"--replay=queue/hazard:last-item:A":         "not a switch",
		"--replay=queue/hazard:last-item:0D":        "does not fit",
		"--replay=queue/hazard:last-item:0A.99999B": "does not fit",
		"--replay=list/hazard:same-key:0A":          "unsuitable",
	} {
		code, _, stderr := execute(t, "explore", flag)
		require.Equal(t, exitUsage, code, flag)
		require.Contains(t, stderr, reason, flag)
	}
}

// A schedule counts steps, so one of another version may no longer fit.
func TestSchedulesOfReleasedVersionsAreRunOrRefusedClearly(t *testing.T) {
	needsExplorer(t)
	for _, schedule := range []string{
		"stack/naive:one-processor:0A.5B.41A", "queue/hazard:overtake-2:0A.8B", "set/epoch:random-7-3:0B.20A",
		"hashmap/hazard:put1/get1/take1@1:0B.9A", "two-lock/none:last-item:0A.9000B",
	} {
		switch code, stdout, stderr := execute(t, "explore", "--replay", schedule); code {
		case exitOK:
			require.Contains(t, stdout, "passes under this schedule")
		case exitFailure:
			require.Contains(t, stdout, "use after free")
		default:
			require.Contains(t, stderr, "only for the code and the version of offheap that printed it")
		}
	}
}

func TestWrittenScenarioRunsWhereItFitsAndReplays(t *testing.T) {
	needsExplorer(t)
	const scenario = "put1 | get1 | swap1 reclaim"
	found := decode[exploreJSON](t, exitFailure, "explore", "--scheme", "naive", "--scenario", scenario)
	var pairs []string
	for _, r := range found.Results {
		pairs = append(pairs, r.Pair)
	}
	require.Equal(t, []string{"hashmap/naive", "hashmap-linked/naive", "skiplist/naive", "btree/naive"}, pairs)
	violation := found.Results[1].Violation
	require.Equal(t, violation, decode[exploreJSON](t, exitFailure, "explore", "--replay", violation.Schedule).Results[0].Violation)

	code, _, stderr := execute(t, "explore", "--structure", "set", "--scenario", scenario)
	require.Equal(t, exitUsage, code)
	require.Contains(t, stderr, "this set has no swap")
}

func TestWorkersCoverWhatOneProcessWould(t *testing.T) {
	needsExplorer(t)
	pair, err := pairOf("stack/hazard")
	require.NoError(t, err)
	settings := lab.ExploreSettings{Threads: 3, Preemptions: 1, Generated: 3000, Random: 90, Seed: 1}
	var w worker
	defer w.stop()
	require.True(t, w.ask(t.Context(), request{pair.String(), settings}).Passed, "or this process would do the work")

	alone, err := lab.Explore(t.Context(), pair, settings)
	require.NoError(t, err)
	for shared := range exploreAll(t.Context(), []catalog.Pair{pair}, settings) {
		shared.Elapsed = alone.Elapsed
		require.Equal(t, alone, shared.Exploration)
	}
}

func TestInterruptedExploreStopsItsWorkers(t *testing.T) {
	needsExplorer(t)
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	var stdout strings.Builder
	require.Equal(t, exitFailure, run(ctx, []string{"explore", "--preemptions", "8"}, &stdout, io.Discard))
	require.Contains(t, stdout.String(), "not exhausted")
}
