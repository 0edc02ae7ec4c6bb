package lab

import (
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/lab/internal/measure"
)

func TestEveryExperimentRunsAndDraws(t *testing.T) {
	for _, d := range definitions() {
		t.Run(d.Name, func(t *testing.T) {
			var names roster
			groups := d.cases(&names)
			require.NoError(t, names.err)
			cases := len(slices.Concat(groups...))
			if timed := d.Duration * time.Duration(d.Rounds*cases); d.Name == surveyName {
				assert.Less(t, timed, 5*time.Minute, "with warm-up and settling, that is over ten")
				groups = slices.DeleteFunc(groups, func(group []measure.Case) bool { return group[0].Pair.Structure.Name != "set-harris" })
				cases = len(slices.Concat(groups...))
			} else {
				assert.Less(t, timed, 40*time.Second, "with warm-up, that is over a minute")
			}

			for _, group := range groups { // full-size lists take long under emulation
				for i := range group {
					group[i].Settles = false
					if load := &group[i].Workload; load.Size > 100 {
						load.Size /= 20
						load.Ops = min(load.Ops, load.Size)
					}
				}
			}
			report, err := measureCases(t.Context(), d.Name, groups, measure.Schedule{Duration: time.Millisecond, Rounds: 1})
			require.NoError(t, err)
			assert.Len(t, report.Results, cases)
			assert.NotRegexp(t, "NaN|Inf", report.String())
			for _, format := range []Format{FormatJSON, FormatHTML} {
				var text strings.Builder
				require.NoError(t, report.Write(&text, format))
				assert.Equal(t, format == FormatHTML, strings.Contains(text.String(), "<svg"))
			}
		})
	}
}

func TestOnlyValoisAndEpochsRunDry(t *testing.T) {
	for duration := 20 * time.Millisecond; duration < time.Minute; duration *= 3 {
		report, err := RunExperiment(t.Context(), Experiment{Name: "Exhaustion", Duration: duration, Rounds: 1})
		require.NoError(t, err)
		if slices.ContainsFunc(report.Results, func(r Result) bool { return !r.Full && r.Ops/2 < exhaustionNodes*11/10 }) {
			continue // too short to tell, on this machine
		}
		for _, r := range report.Results {
			assert.True(t, r.Parked)
			assert.Equal(t, r.pair() == "valois-queue/refcount" || r.Scheme == "epoch", r.Full, r.pair())
		}
		return
	}
	t.Fatal("no run was long enough")
}

func TestQueuesShareEachCoreAmongOneTwoAndThreeThreads(t *testing.T) {
	cores := min(runtime.NumCPU(), runtime.GOMAXPROCS(0))
	var threads []int
	for _, group := range queuesCases(new(roster)) {
		assert.True(t, group[0].Threads)
		threads = append(threads, group[0].Goroutines)
	}
	assert.Subset(t, threads, []int{cores, 2 * cores, 3 * cores})
}

func TestAnUnknownExperimentListsTheRest(t *testing.T) {
	_, err := RunExperiment(t.Context(), Experiment{Name: "queue"})
	assert.ErrorIs(t, err, ErrSettings)
	assert.ErrorContains(t, err, "queues, exhaustion, long-lists, contains-ratio, schemes")
}
