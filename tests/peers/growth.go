package main

import (
	"fmt"
	"math"
	"runtime"
	"slices"
)

// The units of a growth, in resident bytes an entry.
const (
	meanPerEntry = "mean-B/entry"
	mostPerEntry = "most-B/entry"
)

// growthSamples is about four for each doubling, so that a table is weighed at its fullest and its emptiest.
const growthSamples = 28

func sampleUnit(sample int) string { return fmt.Sprintf("sample%d-B/entry", sample) }

// A growth weighs a table again and again as it grows a hundredfold.
type growth struct {
	kind entryKind
	keys int // at the end
}

func (g growth) measure(_ job, open openTable) (o outcome, err error) {
	settleHeap(0) // what the collector sets up for itself would weigh on the first samples
	before, _ := resident()
	t, c := open(load{keys: g.keys}), new(client)
	var weights series
	for sample := range growthSamples {
		keys := int(float64(g.keys) * math.Pow(100, float64(sample)/(growthSamples-1)-1))
		forRange(o.Ops, keys, store, func(r []request) { t.apply(r, c) })
		o.Ops = keys
		if now, ok := resident(); ok {
			weights = append(weights, float64(now-before)/float64(keys))
			o.add(weights[sample], sampleUnit(sample))
		}
	}
	runtime.KeepAlive(t)
	if len(weights) > 0 {
		o.add(weights.mean(), meanPerEntry)
		o.add(slices.Max(weights), mostPerEntry)
	}
	return o, nil
}
