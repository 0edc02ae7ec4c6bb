package main

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
)

// execute runs one command line in this process.
func execute(t *testing.T, args ...string) (code int, stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	code = run(t.Context(), args, &out, &errs)
	return code, out.String(), errs.String()
}

func TestBadUsageExitsWithTwoAndSaysWhy(t *testing.T) {
	for line, reason := range map[string]string{
		"comprae":                                  "compare",
		"list everything":                          "unknown command",
		"compare queue":                            "did you mean --structure queue?",
		"stress hazard":                            "did you mean --scheme hazard?",
		"compare --goroutines 1, 2":                "one word",
		"compare --goroutines 1,000":               "one number or a list",
		"compare --goroutines 2,1,024":             "write 1024",
		"completion x":                             "bash, fish",
		"completion bash x":                        "unknown command",
		"help comprae":                             "compare",
		"compare --goroutines=":                    "needs a number",
		"compare --size 1.5":                       "whole number",
		"compare --size lots":                      "whole number",
		"compare --reads half":                     "percentage",
		"compare --html --stall":                   "write ./--stall",
		"stress --html /nonexistent/page.html":     "--html",
		"stress --goroutines 0":                    "want 2",
		"stress --seed -1":                         "whole number",
		"list --format csv":                        "table, json",
		"compare --fast":                           "unknown flag",
		"compare --structure heap":                 "valid names: queue",
		"compare --structure=":                     "needs a name",
		"compare --structure all,queue":            "cannot be combined",
		"compare --scheme rcu":                     "valid names: refcount",
		"compare --scheme hazard,naive":            "broken on purpose",
		"compare --scheme refcount-1995":           "broken on purpose",
		"compare --structure list --scheme hazard": "needs links counted",
		"compare --size 10,0":                      "want 1 to",
		"compare --size=":                          "whole number",
		"compare --bag 0":                          "more than zero",
		"compare --bag 2M":                         "want 1 to 1000000",
		"compare --payload 2M":                     "want 0 to",
		"compare --payload 8 --structure set":      "stores a payload",
		"compare --scanners -1":                    "want 0 to 1024",
		"compare --size 1k,1M --rounds 1000":       "would take about",
		"compare --max-time 1s":                    "the limit is 1 second",
		"compare --size 0":                         "more than zero",
		"compare --size -5":                        "want 1 to",
		"compare --size 99999999999":               "want 1 to",
		"compare --size 99999999999999999999":      "too large",
		"compare --goroutines 0":                   "want 1 to 1024",
		"compare --goroutines 1,1000000":           "want 1 to 1024",
		"compare --reads 101":                      "want 0 to 100",
		"compare --keys normal":                    "uniform, zipf",
		"compare --duration 0":                     "more than zero",
		"compare --duration -1s":                   "want 1ms to",
		"compare --duration 1000h":                 "want 1ms to",
		"compare --duration 5":                     "with its unit",
		"compare --rounds 0":                       "more than zero",
		"compare --rounds 1000 --duration 1m":      "hours",
		"compare --format xml":                     "summary, table, json, csv, bench",
		"compare --html=":                          "--html",
		"experiment":                               "queues, exhaustion",
		"experiment queues schemes":                "name one",
		"experiment cold-fusion":                   "valid names: queues",
		"experiment queues --rounds 1000000":       "want 1 to 1000",
	} {
		code, stdout, stderr := execute(t, strings.Fields(line)...)
		assert.Equal(t, exitUsage, code, line)
		assert.Empty(t, stdout, line)
		assert.Contains(t, stderr, reason, line)
	}
}

func TestEveryCommandsHelpHasExamples(t *testing.T) {
	lines := [][]string{{}, {"--help"}, {"help"}, {"help", "compare"}}
	for _, newCommand := range commands {
		lines = append(lines, []string{newCommand().Name(), "--help"})
	}
	for _, args := range lines {
		code, stdout, _ := execute(t, args...)
		assert.Equal(t, exitOK, code)
		assert.Contains(t, stdout, "Examples:", args)
	}
}

func TestVersionNamesThePlatform(t *testing.T) {
	code, stdout, _ := execute(t, "--version")
	assert.Equal(t, exitOK, code)
	assert.Contains(t, stdout, offheap.Platform().String())
}

func TestCompletion(t *testing.T) {
	for line, offer := range map[string]string{
		"completion bash":                         "__start_offheap",
		"__complete compare --structure st":       "stack\t",
		"__complete compare --scheme refcount,EP": "refcount,epoch\t",
		"__complete compare --format j":           "json\n",
		"__complete experiment lo":                "long-lists\t",
	} {
		code, stdout, _ := execute(t, strings.Fields(line)...)
		assert.Equal(t, exitOK, code, line)
		assert.Contains(t, stdout, offer, line)
	}
}

func TestListNamesEverythingAndGivesReasons(t *testing.T) {
	code, stdout, _ := execute(t, "list")
	assert.Equal(t, exitOK, code)
	for _, structure := range catalog.Structures() {
		assert.Contains(t, stdout, "\n"+structure.Name+" ")
	}
	for _, scheme := range catalog.Schemes() {
		assert.Contains(t, stdout, "\n"+scheme.Name+" ")
	}
	assert.Regexp(t, `(?s)REFUSED.*hazard would free them.*valois-queue`, stdout)
	assert.Contains(t, stdout, offheap.Platform().String())
}

func TestNumbersAndListsAreReadAsTyped(t *testing.T) {
	for text, want := range map[string]int{"1000": 1000, " 1,000": 1000, "1 000 000": 1e6, "1_000": 1000, "1e6": 1e6, "1M": 1e6, "1.1k": 1100, "2 K": 2000, "0x10": 16, "010": 10, "-09": -9, "000": 0, "-5": -5} {
		got, err := parseCount(text)
		assert.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
	code, stdout, stderr := execute(t, "compare", "--structure", "set queue,", "--scheme", "hazard", "--goroutines", "1, 2", "--goroutines", "3",
		"--size", "0.1k", "--reads", "50%", "--duration", "1 ms", "--rounds", "1", "--format", "csv")
	assert.Equal(t, exitOK, code, stderr)
	assert.Equal(t, 1+2*3, strings.Count(stdout, "\n"))
	assert.Contains(t, stdout, "set,hazard,3,100,uniform,50,")
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("the disk is full") }

func TestOutputThatCannotBeWrittenIsAnError(t *testing.T) {
	for _, line := range []string{"list", "--help", "stress --structure stack --scheme epoch --duration 1ms"} {
		var stderr strings.Builder
		assert.Equal(t, exitFailure, run(t.Context(), strings.Fields(line), fullDisk{}, &stderr), line)
		assert.Contains(t, stderr.String(), "the disk is full", line)
	}
}

func TestClosedOutputIsFoundBeforeTheWork(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "out"))
	require.NoError(t, err)
	require.NoError(t, file.Close())
	assert.Equal(t, exitFailure, run(t.Context(), []string{"stress", "--duration", "1h"}, file, io.Discard))
}

func decode[T any](t *testing.T, wantCode int, args ...string) (document T) {
	code, stdout, stderr := execute(t, append(args, "--format", "json")...)
	require.Equal(t, wantCode, code, stderr)
	require.NoError(t, json.Unmarshal([]byte(stdout), &document))
	return document
}

func TestListAndStressWriteJSON(t *testing.T) {
	listed := decode[listing](t, exitOK, "list")
	require.Len(t, listed.Structures, len(catalog.Structures()))
	list := listed.Structures[slices.IndexFunc(listed.Structures, func(s listedStructure) bool { return s.Name == "list" })]
	assert.Equal(t, []string{"refcount", "leak", "refcount-deferred"}, list.Schemes)
	assert.Contains(t, list.Refused[0].Reason, "needs links counted")

	stressed := decode[stressJSON](t, exitOK, "stress", "--structure", "stack", "--scheme", "epoch", "--duration", "1ms", "--seed", "017")
	assert.EqualValues(t, 17, stressed.Seed)
	assert.Equal(t, "stack/epoch", stressed.Results[0].Pair)
	assert.Positive(t, stressed.Results[0].Operations)
}
