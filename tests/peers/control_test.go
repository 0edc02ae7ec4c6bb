package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/perf/benchfmt"
)

func TestOnlyAStalledMeasurementIsRepeated(t *testing.T) {
	at := func(from, to int) interval { return interval{time.UnixMilli(int64(from)), time.UnixMilli(int64(to))} }
	timed := at(10_000, 40_000)
	for name, c := range map[string]struct {
		found               []stalls // by try
		kept, stalled, made int
	}{
		"quiet":             {[]stalls{{{at(20_000, 20_030)}, {at(30_000, 30_030)}}}, 1, 30, 1},
		"during the set-up": {[]stalls{{{at(9_000, 10_010)}}}, 1, 10, 1},
		"stalled once":      {[]stalls{{nil, {at(20_000, 20_020), at(30_000, 30_020)}}, nil}, 2, 0, 2},
		"always stalled":    {[]stalls{{{at(20_000, 20_300)}}, {{at(20_000, 20_100)}}, {{at(20_000, 20_200)}}}, 2, 100, 3},
	} {
		try := 0
		measure := func() (outcome, error) {
			try++
			return outcome{Ops: try, Timed: timed}, nil
		}
		o := must(underControl(measure, func() func() stalls { return func() stalls { return c.found[try-1] } }))
		require.Equal(t, c.kept, o.Ops, name)
		require.Equal(t, []benchfmt.Value{{Value: float64(c.stalled) * 1e6, Unit: machineStall}, {Value: float64(c.made), Unit: tries}}, o.Values, name)
	}
}
