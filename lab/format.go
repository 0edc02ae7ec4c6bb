package lab

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/perf/benchfmt"

	"github.com/offheap/offheap/lab/internal/render"
)

// A Format is a way to write a [Report].
type Format string

// The formats.
const (
	FormatSummary Format = "summary" // for people, on one screen; an experiment has only its tables
	FormatTable   Format = "table"   // for people, in full
	FormatJSON    Format = "json"    // everything
	FormatCSV     Format = "csv"     // a row for each result
	FormatBench   Format = "bench"   // a line for each round, for benchstat
	FormatHTML    Format = "html"    // one self-contained page, with charts
)

// String returns the report as tables.
func (r *Report) String() string { return r.page().String() }

// Write writes the report in the given format.
func (r *Report) Write(w io.Writer, format Format) error {
	switch format {
	case FormatSummary:
		_, err := io.WriteString(w, r.summary())
		return err
	case FormatTable:
		_, err := io.WriteString(w, r.String())
		return err
	case FormatJSON:
		return writeJSON(w, r)
	case FormatCSV:
		return writeCSV(w, r.Results, Result.csvCells)
	case FormatBench:
		return r.writeBench(w)
	case FormatHTML:
		return r.page().WriteHTML(w)
	}
	return fmt.Errorf("unknown format %q; valid formats: summary, table, json, csv, bench, html", format)
}

func writeJSON[T any](w io.Writer, document T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(document)
}

type csvCell struct{ column, text string }

func (r Result) csvCells() (cells []csvCell) {
	add := func(column string, value any) { cells = append(cells, csvCell{column, fmt.Sprint(value)}) }
	addFloat := func(column string, x float64, known bool) {
		if !known {
			add(column, "")
			return
		}
		add(column, strconv.FormatFloat(x, 'f', 3, 64))
	}
	addEstimate := func(column string, e Estimate) {
		addFloat(column, e.Median, e != Estimate{})
		addFloat(column+"_low", e.Low, e != Estimate{})
		addFloat(column+"_high", e.High, e != Estimate{})
	}
	add("structure", render.CSVText(r.Structure))
	add("scheme", render.CSVText(r.Scheme))
	add("goroutines", r.Goroutines)
	add("size", r.Size)
	add("workload", render.CSVText(r.Workload))
	add("reads", r.Reads)
	add("sliced", r.Sliced)
	add("stall", r.Stall)
	add("parked", r.Parked)
	add("blocked", r.Blocked)
	add("full", r.Full)
	add("rounds", len(r.Rounds))
	addEstimate("ops_per_sec", r.throughput())
	addEstimate("vs_leak", r.VsLeak)
	addEstimate("vs_hazard", r.VsHazard)
	addEstimate("net_pair_ns", r.NetPair)
	add("p50_ns", int64(r.P50))
	add("p99_ns", int64(r.P99))
	add("p999_ns", int64(r.P999))
	add("latency_samples", r.LatencySamples)
	add("peak_unreclaimed", r.PeakUnreclaimed)
	add("peak_mapped_bytes", r.PeakMappedBytes)
	add("renewed", r.Renewed)
	add("ops", r.Ops)
	addFloat("visited_per_op", r.Visited, r.Visited > 0)
	addFloat("retries_per_op", r.Retries, r.Visited > 0)
	add("collections", r.Collections)
	add("peak_garbage_bytes", r.PeakGarbageBytes)
	add("unsteady", r.Unsteady)
	add("bypasses_scheme", r.BypassesScheme)
	add("bag", r.Bag)
	add("payload_bytes", r.Payload)
	add("scanners", r.Scanners)
	addEstimate("scanned_per_sec", r.ScannedPerSec)
	add("part", render.CSVText(r.Part))
	return cells
}

func writeCSV[T any](w io.Writer, results []T, cellsOf func(T) []csvCell) error {
	rows := make([][]string, 1+len(results))
	for _, cell := range cellsOf(*new(T)) {
		rows[0] = append(rows[0], cell.column)
	}
	for i, result := range results {
		for _, cell := range cellsOf(result) {
			rows[1+i] = append(rows[1+i], cell.text)
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// writeBench gives only what is measured anew in each round. To repeat a figure of
// the whole run on every line would make benchstat sure of it.
func (r *Report) writeBench(w io.Writer) error {
	var line benchfmt.Result
	for _, fact := range [][2]string{{"goos", r.Machine.OS}, {"goarch", r.Machine.Arch}, {"cpu", r.Machine.CPU}, {"build", r.Machine.Build}} {
		line.Config = append(line.Config, benchfmt.Config{Key: fact[0], Value: []byte(render.Printable(fact[1])), File: true})
	}
	writer := benchfmt.NewWriter(w)
	for _, result := range r.Results {
		line.Name = benchfmt.Name(r.benchName(result))
		for _, round := range result.Rounds {
			line.Iters, line.Values = int(round.Ops), []benchfmt.Value{{Value: 1e9 / round.OpsPerSec, Unit: "ns/op"}}
			if err := writer.Write(&line); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *Report) benchName(result Result) string {
	word := func(s string) string {
		return strings.Map(func(c rune) rune {
			if c == '/' || unicode.IsSpace(c) {
				return '_'
			}
			return c
		}, render.Printable(s))
	}
	name := "Compare"
	if r.Experiment != "" {
		name = "Experiment/name=" + word(r.Experiment)
	}
	if result.Part != "" {
		name += "/part=" + word(result.Part)
	}
	name += fmt.Sprintf("/structure=%s/scheme=%s/workload=%s/reads=%d/size=%d",
		word(result.Structure), word(result.Scheme), word(result.Workload), result.Reads, result.Size)
	for _, d := range []dimension{byBag, byPayload, byScanners} {
		if d.of(result) != 0 {
			name += fmt.Sprintf("/%s=%d", d.key, d.of(result))
		}
	}
	if result.Stall {
		name += "/stall=true"
	}
	if result.Sliced {
		name += "/sliced=true"
	}
	return fmt.Sprintf("%s/goroutines=%d", name, result.Goroutines)
}
