package lab_test

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/perf/benchfmt"

	"github.com/offheap/offheap/lab"
)

const hostileName = "=cmd() </text><script>alert(1)</script>\n\x1b[2J"

func sampleReport() *lab.Report {
	timed := lab.Result{
		Structure: "queue", Scheme: "refcount", Goroutines: 2, Size: 1000, Workload: "pairs",
		OpsPerSec: 2e7, OpsPerSecLow: 1.9e7, OpsPerSecHigh: 2.2e7,
		VsLeak: lab.Estimate{Median: 3, Low: 2.7, High: 3.1}, VsHazard: lab.Estimate{Median: 2.5, Low: 2.4, High: 2.6},
		P50: 40, P99: 900, P999: 12_000, LatencySamples: 5000, PeakUnreclaimed: 1234,
		Rounds: []lab.Round{{Ops: 100, OpsPerSec: 2e7}, {Ops: 200, OpsPerSec: 2.5e7}},
	}
	stranger := timed
	stranger.Structure, stranger.Scheme, stranger.LatencySamples, stranger.Renewed = hostileName, hostileName, 500, true
	blocked := lab.Result{Structure: "locked", Scheme: "none", Goroutines: 2, Size: 1000, Workload: "pairs", Stall: true, Parked: true, Blocked: true}
	return &lab.Report{Format: 1, Command: hostileName, Machine: lab.Machine{CPU: hostileName, Build: "normal"}, Rounds: 2, Results: []lab.Result{timed, stranger, blocked}}
}

func written(t *testing.T, report *lab.Report, format lab.Format) string {
	var text strings.Builder
	require.NoError(t, report.Write(&text, format))
	return text.String()
}

func TestTableFormat(t *testing.T) {
	table := written(t, sampleReport(), lab.FormatTable)
	assert.Regexp(t, `queue +refcount +20.0M \(19.0M-22.0M\) +2.50x \(2.40-2.60\) +3.00x \(2.70-3.10\) +40 +900 +12,000 +1,234\n`, table)
	assert.Regexp(t, `900 +- +\+1,234\n`, table, "too few samples for a p99.9, and a peak that was cut short")
	assert.Regexp(t, `locked +none +blocked`, table)
	assert.Regexp(t, `(?s)What each scheme costs.*\nrefcount +2.50x +queue\n`, table)
	assert.NotContains(t, table, "\x1b")
}

func TestJSONReadsBack(t *testing.T) {
	var back lab.Report
	require.NoError(t, json.Unmarshal([]byte(written(t, sampleReport(), lab.FormatJSON)), &back))
	assert.Equal(t, sampleReport(), &back)
}

func TestCSVFormat(t *testing.T) {
	rows, err := csv.NewReader(strings.NewReader(written(t, sampleReport(), lab.FormatCSV))).ReadAll()
	require.NoError(t, err)
	require.Len(t, rows, 4)
	rate := slices.Index(rows[0], "ops_per_sec")
	assert.Equal(t, []string{"20000000.000", ""}, []string{rows[1][rate], rows[3][rate]})
	assert.Regexp(t, "^'=cmd", rows[2][0])
	assert.Regexp(t, "^'=cmd", rows[2][1])
}

func TestBenchFormatParses(t *testing.T) {
	var times []float64
	for reader := benchfmt.NewReader(strings.NewReader(written(t, sampleReport(), lab.FormatBench)), ""); reader.Scan(); {
		require.IsType(t, &benchfmt.Result{}, reader.Result())
		line := reader.Result().(*benchfmt.Result)
		assert.Regexp(t, `^Compare/structure=[^/]+/scheme=[^/]+/workload=pairs/reads=0/size=1000/goroutines=2$`, line.Name.String())
		times = append(times, line.Values[0].OrigValue)
	}
	assert.Equal(t, []float64{50, 40, 50, 40}, times)
}

func TestHTMLIsSelfContainedAndNamesStayText(t *testing.T) {
	page := written(t, sampleReport(), lab.FormatHTML)
	assert.Contains(t, page, "<svg")
	assert.Contains(t, page, "&lt;script&gt;")
	assert.NotRegexp(t, `<script|<link|<img|<\?xml| src=| href=|url\(|@import`, page)
}

func TestEmptyReportsAndUnknownFormats(t *testing.T) {
	for _, e := range append(lab.Experiments(), lab.Experiment{}) {
		for _, format := range []lab.Format{lab.FormatTable, lab.FormatHTML} {
			assert.Contains(t, written(t, &lab.Report{Experiment: e.Name}, format), "before any round")
		}
	}
	assert.ErrorContains(t, sampleReport().Write(new(strings.Builder), "xml"), "valid formats")
}

func TestPageOpensWithEverySchemesCost(t *testing.T) {
	report := &lab.Report{Rounds: 9, Incomplete: true}
	for i, cost := range []float64{4, 1.5, 2} {
		report.Results = append(report.Results, lab.Result{
			Structure: fmt.Sprint("structure", i), Scheme: "mine", Goroutines: 2, OpsPerSec: 1, LatencySamples: int64(i) * 1000, P999: 100,
			VsHazard: lab.Estimate{Median: cost, Low: cost, High: cost}, Rounds: make([]lab.Round, 3+i/2),
		})
	}
	assert.Regexp(t, `\nmine +2.00x \(1.50-4.00\) +structure0\n$`, report.String())
	assert.Contains(t, report.String(), "3 to 4 rounds")
	page := written(t, report, lab.FormatHTML)
	beforeCharts, _, _ := strings.Cut(page, "<svg")
	assert.Contains(t, beforeCharts, "<span>2.00x</span> <span>(1.50-4.00)</span>")
	assert.Contains(t, page, "Left out, with under 1,000 samples or too quick for the clock: structure0/mine<")
}
