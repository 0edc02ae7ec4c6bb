package planted

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/testkit/isolate"
	"github.com/offheap/offheap/internal/testkit/load"
)

func TestEveryEditApplies(t *testing.T) {
	for _, b := range slices.Concat(bugs, runtimeBugs, queueLines) {
		_, err := apply(b.edits)
		assert.NoError(t, err, b.name)
		assert.NotEmpty(t, b.checks, b.name)
	}
}

func TestBugs(t *testing.T) {
	needsBuilds(t)
	o, err := newOverlay(t.TempDir(), slices.Concat(bugs, runtimeBugs, queueLines))
	require.NoError(t, err)
	for group, table := range map[string][]bug{"algorithms": bugs, "runtime": runtimeBugs, "WhichLinesOfTheQueueMayGo": queueLines} {
		for _, b := range table {
			t.Run(group+"/"+b.name, func(t *testing.T) {
				t.Parallel()
				for _, c := range b.checks {
					if c.failure == "" && !strings.HasSuffix(c.test, "/hazard") && !load.Deep() { // a pass takes every schedule
						continue
					}
					output, err := o.verify(t.Context(), b.name, c)
					t.Log(output)
					assert.NoError(t, err)
				}
			})
		}
	}
}

func needsBuilds(t *testing.T) {
	if !step.Simulated || testing.Short() {
		t.Skip("builds other tests; needs -tags offheap_sim, without -short")
	}
	t.Parallel()
	isolate.DependOn(t, root)
}

func TestAnEditMustMatchOnce(t *testing.T) {
	for old, want := range map[string]string{"no such text": "0 times", "\n": "times, want once"} {
		_, err := apply([]edit{{sample, old, ""}})
		assert.ErrorContains(t, err, want)
	}
}

const (
	sampleDir = "tests/planted/testdata/sample"
	sample    = sampleDir + "/sample_test.go"
)

func TestOnlyTheExpectedOutcomeCounts(t *testing.T) {
	needsBuilds(t)
	for _, c := range []struct{ body, test, failure, want string }{
		{`t.Fatal("boom")`, "TestSample", "boom", ""},
		{`panic("boom")`, "TestSample", "boom", ""},
		{`t.Log("boom")`, "TestSample", "", ""},
		{`boom()`, "TestSample", "boom", "do not build"},
		{`t.Log("boom")`, "TestSample", "boom", "missed the bug"},
		{`t.Fatal("boom")`, "TestSample", "bang", "without saying"},
		{`t.Fatal("boom")`, "TestSample", "", "should pass"},
		{`t.Fatal("boom")`, "TestSample/renamed", "boom", "did not run"},
		{`t.Log("boom")`, "TestSam", "", "did not run"},
		{`t.Skip("boom")`, "TestSample", "", "was skipped"},
	} {
		o, err := newOverlay(t.TempDir(), []bug{{name: "sample", edits: []edit{{sample, "// body", c.body}}}})
		require.NoError(t, err)
		if _, err := o.verify(t.Context(), "sample", check{sampleDir, c.test, c.failure}); c.want == "" {
			assert.NoError(t, err, c)
		} else {
			assert.ErrorContains(t, err, c.want, c)
		}
	}
}
