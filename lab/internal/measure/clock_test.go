package measure

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/clock"
	"github.com/offheap/offheap/lab/catalog"
)

// useCoarseClock makes the clock tick as Go's own does on Windows.
func useCoarseClock(t *testing.T, tick time.Duration) {
	before := calibrated
	now, calibrated = func() time.Duration { return clock.Now().Truncate(tick) }, sync.OnceValue(calibrate)
	t.Cleanup(func() { now, calibrated = clock.Now, before })
}

func TestCoarseClockGivesNoFalseFigure(t *testing.T) {
	const tick = time.Millisecond
	useCoarseClock(t, tick)
	require.GreaterOrEqual(t, Clock().Tick, tick)
	require.ErrorContains(t, Clock().CheckRound(15*time.Millisecond), "clock ticks only every")

	set, err := catalog.FindStructure("set")
	require.NoError(t, err)
	hazard, err := catalog.FindScheme("hazard")
	require.NoError(t, err)
	pair := catalog.Pair{Structure: set, Scheme: hazard}
	tallies, err := Run(t.Context(), [][]Case{{
		{pair, Workload{Goroutines: 1, Size: 10}},
		{pair, Workload{Goroutines: 1, Size: 500, Script: Inserts, Ops: 100}}, // over within a tick
	}}, Schedule{Duration: Clock().shortestRound(), Rounds: 1})
	require.NoError(t, err)
	for _, tally := range tallies[0] {
		require.Zero(t, tally.Percentile(50))
		require.GreaterOrEqual(t, float64(tally.Counts[0])/tally.Rates[0], 0.99*Clock().shortestRound().Seconds(), "the time behind a rate")
	}
}

func TestFineClockIsFound(t *testing.T) {
	require.Less(t, Clock().Tick, 100*time.Microsecond)
}
