package lab_test

import (
	"context"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
)

// compareBriefly takes pairs as "structure/scheme".
func compareBriefly(t *testing.T, c lab.Comparison, pairs ...string) *lab.Report {
	for _, name := range pairs {
		structure, scheme, _ := strings.Cut(name, "/")
		c.Pairs = append(c.Pairs, pairToTime(t, structure, scheme))
	}
	if c.Goroutines == nil {
		c.Goroutines = []int{1}
	}
	c.Duration, c.Rounds = max(c.Duration, time.Millisecond), 1
	report, err := lab.Compare(t.Context(), c)
	require.NoError(t, err)
	return report
}

// untilConclusive doubles the duration until a comparison has had the time to show something, on this machine.
func untilConclusive(t *testing.T, c lab.Comparison, isConclusive func(lab.Result) bool, pairs ...string) []lab.Result {
	for c.Duration = time.Millisecond; c.Duration < time.Minute; c.Duration *= 2 {
		if results := compareBriefly(t, c, pairs...).Results; !slices.ContainsFunc(results, func(r lab.Result) bool { return !isConclusive(r) }) {
			return results
		}
	}
	t.Fatal("no run was long enough")
	return nil
}

func isSteady(r lab.Result) bool { return !r.Unsteady }

func TestASweepMeasuresEachDistinctWorkloadOnce(t *testing.T) {
	report := compareBriefly(t, lab.Comparison{Sizes: []int{20, 10, 20}, ReadShares: []int{0, 100}}, "queue/refcount", "set/refcount")
	var measured []string
	for _, r := range report.Results {
		measured = append(measured, fmt.Sprint(r.Structure, " ", r.Size, " ", r.Reads))
	}
	assert.Equal(t, []string{"queue 10 0", "queue 20 0", "set 10 0", "set 10 100", "set 20 0", "set 20 100"}, measured)
}

func TestALongSweepIsRefusedWithItsEstimate(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel() // so that a run that is not refused ends at once
	_, err := lab.Compare(ctx, lab.Comparison{Goroutines: []int{1, 2}, Sizes: []int{100, 1_000_000}, ReadShares: []int{0, 50, 90}, Rounds: 100})
	assert.ErrorIs(t, err, lab.ErrSettings)
	assert.Regexp(t, `would take about \d+ (minutes|hours); the limit is 60 minutes`, err)
}

func TestGarbageFollowsTheBagAndThePayload(t *testing.T) {
	const payload = 1000
	for _, r := range untilConclusive(t, lab.Comparison{Size: 50, Reads: new(0), Bags: []int{8, 300}, Payload: payload}, isSteady, "stack/hazard", "skiplist/hazard", "queue/hazard") {
		assert.GreaterOrEqual(t, r.Collections, int64(4))
		assert.LessOrEqual(t, r.PeakUnreclaimed, int64(r.Bag+8)*int64(runtime.GOMAXPROCS(0)+1), "a goroutine that moves uses a guard on each processor")
		if r.PeakUnreclaimed > 0 {
			assert.InDelta(t, 1.2*payload, r.PeakGarbageBytes/r.PeakUnreclaimed, 0.3*payload, r.Structure)
		}
	}
}

func TestGarbageIsFromASteadyStateOrSaysSo(t *testing.T) {
	for _, r := range untilConclusive(t, lab.Comparison{Size: 100}, isSteady, "set/hazard", "set/epoch", "set/refcount") {
		assert.Equal(t, r.Scheme != "refcount", r.Collections >= 4, r.Scheme)
	}
	report := compareBriefly(t, lab.Comparison{Size: 1000, Reads: new(50), Bags: []int{1_000_000}}, "set/hazard", "set/leak")
	assert.True(t, report.Results[0].Unsteady)
	assert.Regexp(t, `(?s)set +\S+ \+\d.*set/hazard: the garbage had reached no steady state`, written(t, report, lab.FormatSummary))
}

func TestGarbageThatAStallHoldsBackIsNeverSteady(t *testing.T) {
	hasCollected := func(r lab.Result) bool { return r.Collections >= 50 }
	results := untilConclusive(t, lab.Comparison{Size: 10, Stall: true, Bags: []int{100}}, hasCollected, "queue/epoch", "queue/hyaline", "queue/hazard")
	assert.True(t, results[0].Unsteady && results[1].Unsteady)
	assert.Less(t, 2*results[2].PeakUnreclaimed, results[2].Collections*100)
}

func TestOddReportsAreWrittenInEveryFormat(t *testing.T) {
	withoutBytes := inventedReport([]catalog.Pair{pairToTime(t, "set", "hazard"), pairToTime(t, "set", "epoch")}, lab.Result{Goroutines: 1, PeakUnreclaimed: 5})
	withoutBytes.Results[0].PeakGarbageBytes, withoutBytes.Results[1].PeakGarbageBytes = 0, 0
	assert.NotRegexp(t, `\dB`, written(t, withoutBytes, lab.FormatSummary))
	counted, err := catalog.FindStructure("queue-counted")
	require.NoError(t, err)
	for _, report := range []*lab.Report{
		withoutBytes, sampleReport(),
		inventedReport([]catalog.Pair{pairToTime(t, "set", "leak")}, lab.Result{Goroutines: 1}),
		inventedReport([]catalog.Pair{{Structure: counted, Scheme: catalog.None()}}, lab.Result{Goroutines: 1}),
		inventedReport([]catalog.Pair{pairToTime(t, "hashmap", "hazard"), pairToTime(t, "hashmap", "epoch")}, lab.Result{Goroutines: 1}),
	} {
		for _, format := range []lab.Format{lab.FormatSummary, lab.FormatTable, lab.FormatHTML} {
			assert.NotRegexp(t, `NaN|Inf|, These|\x1b`, written(t, report, format))
		}
	}
}

func TestScannersReadWhatHasALongRead(t *testing.T) {
	hasScanned := func(r lab.Result) bool { return r.ScannedPerSec.Median > 0 }
	untilConclusive(t, lab.Comparison{Size: 300, Scanners: 1}, hasScanned, "skiplist/refcount", "set-harris/refcount", "hashmap/refcount")
	untilConclusive(t, lab.Comparison{Size: 300, Scanners: 1, Payload: 10}, hasScanned, "cache/refcount")
	assert.Contains(t, compareBriefly(t, lab.Comparison{Scanners: 1}, "stack/refcount").String(), "stack: not scanned")
}

func TestOnlyWorkThatUsesTheSchemeEntersTheSummary(t *testing.T) {
	report := compareBriefly(t, lab.Comparison{Size: 50}, "hashmap/hazard", "hashmap/refcount", "set/hazard", "set/refcount")
	for _, r := range report.Results {
		assert.Equal(t, r.Structure == "hashmap", r.BypassesScheme)
	}
	assert.Regexp(t, `refcount takes \S+ the time of hazard \(set\)`, written(t, report, lab.FormatSummary))
}

// inventedReport has wide figures for each pair under each workload.
func inventedReport(pairs []catalog.Pair, workloads ...lab.Result) *lab.Report {
	report := &lab.Report{Format: 1, Rounds: 9, Duration: 15 * time.Millisecond, Machine: lab.Machine{
		CPU: "13th Gen Intel(R) Core(TM) i9-13900K CPU @ 3.00GHz", Cores: 32, GOMAXPROCS: 32, OS: "windows", Arch: "amd64", Go: "go1.26.0", Fence: "atomic stores", Build: "normal",
	}}
	for _, pair := range pairs {
		for i, r := range workloads {
			r.Structure, r.Scheme, r.Size, r.Workload = pair.Structure.Name, pair.Scheme.Name, 1000, "uniform"
			if pair.Structure.Kind <= catalog.StackKind {
				r.Workload, r.Reads = "pairs", 0
			}
			r.OpsPerSec, r.PeakGarbageBytes, r.Rounds = 1e9/float64(110*(i+1)), 123_456, make([]lab.Round, 9)
			r.VsHazard, r.BypassesScheme = lab.Estimate{Median: 0.55, Low: 0.5, High: 0.6}, r.Structure == "hashmap"
			r.Unsteady = r.Structure == "set" && r.Scheme != "refcount"
			report.Results = append(report.Results, r)
		}
	}
	return report
}

func TestTheDefaultSummaryFitsOneScreen(t *testing.T) {
	containers := slices.DeleteFunc(catalog.Structures(), func(s catalog.Structure) bool { return s.Classic })
	report := inventedReport(catalog.Pairs(containers, catalog.SoundSchemes()), lab.Result{Goroutines: 1, Reads: 90}, lab.Result{Goroutines: 8, Reads: 90})
	summary := written(t, report, lab.FormatSummary)
	assert.LessOrEqual(t, strings.Count(summary, "\n"), 50, summary)
	for line := range strings.Lines(summary) {
		assert.LessOrEqual(t, utf8.RuneCountInString(line)-1, 100, line)
	}
	for _, s := range containers {
		assert.Regexp(t, `\n`+s.Name+` +220ns`, summary)
	}
}

func TestEveryShareOfReadsIsInTheTablesAndOnALine(t *testing.T) {
	pairs := []catalog.Pair{pairToTime(t, "set", "hazard"), pairToTime(t, "set", "epoch")}
	report := inventedReport(pairs, lab.Result{Goroutines: 2, Reads: 0}, lab.Result{Goroutines: 2, Reads: 50}, lab.Result{Goroutines: 2, Reads: 90})
	for _, format := range []lab.Format{lab.FormatSummary, lab.FormatTable, lab.FormatHTML} {
		assert.Regexp(t, `(?s), 0% reads.*, 50% reads.*, 90% reads`, written(t, report, format), format)
	}
	assert.Equal(t, 2, strings.Count(written(t, report, lab.FormatHTML), ">reads, percent of operations<"), "throughput and garbage")
}

func TestASchemeHasOneColourOnEveryPage(t *testing.T) {
	coloursOf := func(schemes ...string) []string {
		var pairs []catalog.Pair
		for _, scheme := range schemes {
			pairs = append(pairs, pairToTime(t, "queue", scheme))
		}
		page := written(t, inventedReport(pairs, lab.Result{Goroutines: 1}), lab.FormatHTML)
		return slices.Compact(slices.Sorted(slices.Values(regexp.MustCompile(`fill:#\w{6}`).FindAllString(page, -1))))
	}
	both := coloursOf("hazard", "epoch")
	assert.Subset(t, both, coloursOf("epoch"))
	assert.Subset(t, both, coloursOf("hazard"))
	assert.NotEqual(t, coloursOf("epoch"), coloursOf("hazard"))
}
