package main

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/lab"
)

func briefly(line string, more ...string) []string {
	return append(strings.Fields("compare --duration 1ms --rounds 1 --size 16 "+line), more...)
}

func TestCompareCoversTheContainersByDefault(t *testing.T) {
	code, stdout, stderr := execute(t, briefly("--goroutines 2 --format table")...)
	require.Equal(t, exitOK, code, stderr)
	assert.Empty(t, stderr, "progress is for terminals")
	for _, row := range []string{"queue +refcount", "queue-counted +none", "stack +epoch", "list +leak", "hashmap +hazard", "skiplist +hazard-fenced"} {
		assert.Regexp(t, `\n`+row+` +\d`, stdout)
	}
	assert.Regexp(t, `(?s)What each scheme costs.*\nrefcount +\d.*\nrefcount-deferred +\d`, stdout)
	assert.NotRegexp(t, "naive|two-lock|hyaline", stdout)
}

func TestCompareOpensWithASummary(t *testing.T) {
	code, stdout, stderr := execute(t, briefly("--structure stack --scheme all --goroutines 1")...)
	require.Equal(t, exitOK, code, stderr)
	assert.Regexp(t, `\nstructure +refcount +hazard .* eras +ibr +hyaline +hp\+\+\nstack +\d`, stdout)
}

func TestSweepFlagsReachTheJSON(t *testing.T) {
	report := decode[lab.Report](t, exitOK, briefly("--scheme refcount --goroutines 1 --size 5,8 --reads 50,100 --bag 10,20 --payload 30 --scanners 1 --structure skiplist")...)
	require.Len(t, report.Results, 8)
	last := report.Results[7]
	assert.Equal(t, []int{8, 100, 20, 30, 1}, []int{last.Size, last.Reads, last.Bag, last.Payload, last.Scanners})
}

func TestAPayloadSkipsStructuresWithoutValues(t *testing.T) {
	code, stdout, stderr := execute(t, briefly("--scheme refcount --goroutines 1 --payload 100")...)
	require.Equal(t, exitOK, code, stderr)
	assert.Contains(t, stdout, "\nskiplist ")
	assert.NotContains(t, stdout, "\nset ")
}

func TestSweepsAreReadAsTyped(t *testing.T) {
	for text, want := range map[string][]int{
		"1,000": {1000}, "100,10k": {100, 10_000}, "1 000 000": {1e6}, "2 K": {2000}, "1,000,10,000": {1000, 10_000}, "100,200": {100_200},
		"100, 200": {100, 200}, "1000,100": {1000, 100}, "1k,100": {1000, 100}, "10 20, 1,000 5": {10, 20, 1000, 5}, "1,2,3,": {1, 2, 3}, "1e3,1_000": {1000, 1000},
	} {
		var got []int
		assert.NoError(t, (&sweepFlag{numbers: &got, parse: parseCount, hasThousands: true}).Set(text), text)
		assert.Equal(t, want, got, text)
	}
	var shares []int
	assert.NoError(t, (&sweepFlag{numbers: &shares, parse: parsePercent}).Set("0%,50 %,100"))
	assert.Equal(t, []int{0, 50, 100}, shares)

	_, _, stderr := execute(t, briefly("--structure stack --scheme refcount --goroutines 1 --bag 64,256")...)
	assert.Contains(t, stderr, "--bag 64,256 is one number; for several, write '64, 256'")
}

func TestCostsNeedsTheExplorersBuild(t *testing.T) {
	code, stdout, stderr := execute(t, "costs", "--structure", "stack", "--scheme", "ibr", "--format", "csv")
	if !step.Simulated {
		assert.Equal(t, exitUsage, code)
		assert.Contains(t, stderr, "go run -tags offheap_sim ./cmd/offheap costs --structure stack")
		return
	}
	assert.Equal(t, exitOK, code, stderr)
	assert.Regexp(t, `^structure,scheme,loads,atomic_writes,light_stores,fences,frees\nstack,ibr,\d`, stdout)
}

func TestCompareFlagsReachTheJSON(t *testing.T) {
	code, stdout, stderr := execute(t, briefly("--structure HashMap,hashmap --scheme Epoch --goroutines 3 --reads 0 --keys Zipf --stall --format JSON")...)
	require.Equal(t, exitOK, code, stderr)
	var report struct {
		Format  int
		Machine map[string]any
		Results []map[string]any
	}
	require.NoError(t, json.Unmarshal([]byte(stdout), &report))
	assert.Equal(t, 1, report.Format)
	assert.NotEmpty(t, report.Machine["cpu"])
	require.Len(t, report.Results, 1)
	assert.Subset(t, report.Results[0], map[string]any{
		"structure": "hashmap", "scheme": "epoch", "goroutines": 3.0, "size": 16.0, "reads": 0.0, "workload": "zipf", "parked": true,
	})
	for _, field := range []string{"ops_per_sec", "p50_ns", "p99_ns", "p999_ns", "peak_unreclaimed"} {
		assert.IsType(t, 0.0, report.Results[0][field], field)
	}
}

func TestAnInvalidPairAmongValidOnesIsSkippedAloud(t *testing.T) {
	code, stdout, stderr := execute(t, briefly("--structure list,queue-counted --scheme hazard,refcount --goroutines 1 --format csv")...)
	assert.Equal(t, exitOK, code)
	assert.Regexp(t, "^structure,.*\nlist,refcount,.*\nqueue-counted,none,.*\n$", stdout)
	assert.Regexp(t, "skipping list/hazard: .*links counted.*\n.*queue-counted takes no scheme", stderr)
}

func TestHTMLPageHoldsTheCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	code, stdout, stderr := execute(t, "experiment", "exhaustion", "--duration=1ms", "--rounds=1", "--html", "my page.html")
	require.Equal(t, exitOK, code, stderr)
	assert.Contains(t, stdout, "offheap experiment exhaustion --duration=1ms --rounds=1 --html 'my page.html'")
	page, err := os.ReadFile("my page.html")
	require.NoError(t, err)
	assert.Regexp(t, "(?s)offheap experiment exhaustion.*<svg.*<table", string(page))
}

func TestAnUnwritablePageIsRefusedBeforeTheRun(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{dir, filepath.Join(dir, "missing", "page.html")} {
		code, _, stderr := execute(t, "compare", "--duration", "1m", "--html", path)
		assert.Equal(t, exitUsage, code)
		assert.Contains(t, stderr, path)
	}
}

func TestARefusedRunLeavesThePageAlone(t *testing.T) {
	old, fresh := filepath.Join(t.TempDir(), "old.html"), filepath.Join(t.TempDir(), "new.html")
	require.NoError(t, os.WriteFile(old, []byte("old"), 0o666))
	for _, path := range []string{old, fresh} {
		code, _, _ := execute(t, "compare", "--reads", "-1", "--html", path)
		assert.Equal(t, exitUsage, code)
	}
	kept, _ := os.ReadFile(old)
	assert.Equal(t, "old", string(kept))
	assert.NoFileExists(t, fresh)
}

func TestAnInterruptPrintsTheResultsSoFar(t *testing.T) {
	for wait := 50 * time.Millisecond; ; wait *= 2 { // until a round is over by then
		ctx, interrupt := context.WithCancel(t.Context())
		time.AfterFunc(wait, interrupt)
		var stdout, stderr strings.Builder
		code := run(ctx, briefly("--structure stack --duration 10ms --rounds 1000 --format json"), &stdout, &stderr)
		require.Equal(t, exitFailure, code)
		require.Equal(t, "offheap: interrupted\n", stderr.String())
		var report lab.Report
		require.NoError(t, json.Unmarshal([]byte(stdout.String()), &report))
		require.True(t, report.Incomplete)
		if len(report.Results) > 0 {
			assert.Positive(t, report.Results[0].OpsPerSec)
			return
		}
	}
}
