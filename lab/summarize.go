package lab

import (
	"math"
	"slices"

	"golang.org/x/perf/benchmath"

	"github.com/offheap/offheap/lab/internal/measure"
)

// summarizeGroup returns the results of the cases that have any.
func summarizeGroup(group []*measure.Tally) (results []Result) {
	for _, t := range group {
		if len(t.Rates) == 0 && !t.Blocked && !t.Full {
			continue
		}
		r := summarizeTally(t)
		for _, other := range slices.Backward(group) { // of two that leak, the first counts
			sibling := other.Pair.Structure.Name == t.Pair.Structure.Name
			switch {
			case r.Blocked || r.Full || other.Blocked || other.Full:
			case sibling && other.Pair.Scheme.Leaks:
				r.VsLeak = pairRounds(t, other, timeRatio)
			case sibling && other.Pair.Scheme.Name == "hazard":
				r.VsHazard = pairRounds(t, other, timeRatio)
			case !sibling && t.OtherWork > 0 && other.Pair.Structure.Name == otherWorkAlone:
				r.NetPair = pairRounds(t, other, func(rate, alone float64) float64 { return 2e9/rate - 2e9/alone })
			}
		}
		results = append(results, r)
	}
	return results
}

func summarizeTally(t *measure.Tally) Result {
	r := Result{
		Structure: t.Pair.Structure.Name, Scheme: t.Pair.Scheme.Name,
		Goroutines: t.Goroutines, Size: t.Size, Sliced: t.Sliced,
		Bag: t.Bag, Payload: t.Payload, Scanners: t.Scanners, Part: t.Part, BypassesScheme: t.Bypasses,
		PeakGarbageBytes: t.PeakGarbageBytes, Collections: t.Collections, Unsteady: !t.Steady,
		Stall: t.Stall, Parked: t.Parked, Blocked: t.Blocked, Full: t.Full,
		PeakUnreclaimed: t.PeakUnreclaimed, PeakMappedBytes: t.PeakMapped, Renewed: t.Renewed,
		Ops: t.Ops, Rounds: []Round{},
	}
	r.Workload, r.Reads = nameWorkload(t.Case)
	for _, point := range t.Timeline {
		r.Timeline = append(r.Timeline, Sample(point))
	}
	if t.Blocked || t.Full {
		return r
	}
	for i, rate := range t.Rates {
		r.Rounds = append(r.Rounds, Round{t.Counts[i], rate})
	}
	rate := estimateMedian(t.Rates)
	r.OpsPerSec, r.OpsPerSecLow, r.OpsPerSecHigh = rate.Median, rate.Low, rate.High
	r.ScannedPerSec = estimateMedian(t.Scans)
	r.P50, r.P99, r.P999, r.LatencySamples = t.Percentile(50), t.Percentile(99), t.Percentile(99.9), t.Latency.TotalCount()
	r.Visited, r.Retries = float64(t.Visited)/float64(t.Ops), float64(t.Retries)/float64(t.Ops)
	return r
}

func nameWorkload(c measure.Case) (name string, reads int) {
	switch {
	case !c.HasLookups():
		return "pairs", 0
	case c.Script != measure.NoScript:
		return [...]string{measure.Inserts: "inserts", measure.Deletes: "deletes", measure.InsertsAndDeletes: "half-and-half"}[c.Script], 0
	case c.Zipf:
		return "zipf", c.Reads
	}
	return "uniform", c.Reads
}

func timeRatio(rate, baseline float64) float64 { return baseline / rate }

// pairRounds combines two cases' rates from the same rounds.
func pairRounds(a, b *measure.Tally, combine func(a, b float64) float64) Estimate {
	var values []float64
	for i := range min(len(a.Rates), len(b.Rates)) {
		values = append(values, combine(a.Rates[i], b.Rates[i]))
	}
	return estimateMedian(values)
}

// fewestForInterval is the fewest values whose median has a 95% interval.
const fewestForInterval = 6

func estimateMedian(values []float64) Estimate {
	if len(values) == 0 {
		return Estimate{}
	}
	sample := benchmath.NewSample(slices.Clone(values), &benchmath.DefaultThresholds)
	summary := benchmath.AssumeNothing.Summary(sample, 0.95)
	if math.IsInf(summary.Lo, 0) || math.IsInf(summary.Hi, 0) {
		summary.Lo, summary.Hi = slices.Min(values), slices.Max(values)
	}
	return Estimate{summary.Center, summary.Lo, summary.Hi}
}
