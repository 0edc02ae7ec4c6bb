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

	"github.com/offheap/offheap/lab"
)

func briefly(line string, more ...string) []string {
	return append(strings.Fields("compare --duration 1ms --rounds 1 --size 16 "+line), more...)
}

func TestCompareCoversTheContainersByDefault(t *testing.T) {
	code, stdout, stderr := execute(t, briefly("--goroutines 2")...)
	require.Equal(t, exitOK, code, stderr)
	assert.Empty(t, stderr, "progress is for terminals")
	for _, row := range []string{"queue +refcount", "queue-counted +none", "stack +epoch", "list +leak", "hashmap +hazard", "skiplist +hazard-fenced"} {
		assert.Regexp(t, `\n`+row+` +\d`, stdout)
	}
	assert.Regexp(t, `(?s)What each scheme costs.*\nrefcount +\d.*\nrefcount-deferred +\d`, stdout)
	assert.NotRegexp(t, "naive|two-lock", stdout)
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
