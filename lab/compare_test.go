package lab_test

import (
	"context"
	"fmt"
	"log"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// hoard is the least that a scheme can be: it is safe, since it frees nothing.
type hoard struct{}

func (hoard) Traits() reclaim.Traits {
	return reclaim.Traits{Name: "hoard", Reads: reclaim.Unprotected}
}

func (hoard) Attach(*reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	return func(*reclaim.Guard) reclaim.Agent { return hoard{} }
}

func (hoard) Collect([]tagged.Index) {}

// A scheme of your own, beside those of the catalogue. In a test, t.Log(report)
// prints the tables.
func ExampleCompare() {
	queue, err := catalog.FindStructure("queue")
	if err != nil {
		log.Fatal(err)
	}
	schemes := append(catalog.SoundSchemes(), catalog.Scheme{Name: "hoard", Scheme: hoard{}})

	report, err := lab.Compare(context.Background(), lab.Comparison{
		Pairs:      catalog.Pairs([]catalog.Structure{queue}, schemes),
		Goroutines: []int{2},
		Duration:   time.Millisecond, // leave these two out for figures to trust
		Rounds:     2,
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range report.Results {
		fmt.Println(r.Structure, r.Scheme, r.OpsPerSec > 0, r.VsHazard.Median > 0)
	}
	// Output:
	// queue refcount true true
	// queue hazard true true
	// queue hazard-fenced true true
	// queue epoch true true
	// queue leak true true
	// queue refcount-deferred true true
	// queue hoard true true
}

func pairToTime(t *testing.T, structure, scheme string) (pair catalog.Pair) {
	var err error
	pair.Structure, err = catalog.FindStructure(structure)
	require.NoError(t, err)
	pair.Scheme, err = catalog.FindScheme(scheme)
	require.NoError(t, err)
	return pair
}

func TestCompareMeasuresEveryValidPair(t *testing.T) {
	pairs := catalog.ValidPairs()
	report, err := lab.Compare(t.Context(), lab.Comparison{Pairs: pairs, Goroutines: []int{2}, Size: 16, Bags: []int{16}, Zipf: true, Duration: time.Millisecond, Rounds: 1})
	require.NoError(t, err)
	require.Len(t, report.Results, len(pairs))
	for i, r := range report.Results {
		assert.Equal(t, pairs[i].String(), r.Structure+"/"+r.Scheme)
		assert.Positive(t, r.OpsPerSec, pairs[i])
		assert.True(t, 0 < r.P50 && r.P50 <= r.P99 && r.P99 <= r.P999, pairs[i])
		assert.Equal(t, pairs[i].Structure.NoScheme, r.VsLeak == lab.Estimate{}, pairs[i])
	}
}

func TestCompareKeepsLinearStructuresSmall(t *testing.T) {
	pair := pairToTime(t, "stack", "hazard")
	pair.Structure.Linear = true
	report, err := lab.Compare(t.Context(), lab.Comparison{Pairs: []catalog.Pair{pair}, Goroutines: []int{1}, Size: 50_000, Duration: time.Millisecond, Rounds: 1})
	require.NoError(t, err)
	assert.Contains(t, report.String(), "stack: 10,000 items")
}

func TestCompareRefusesBadSettings(t *testing.T) {
	queue := pairToTime(t, "queue", "hazard")
	misfiled := queue
	misfiled.Structure.Kind = catalog.MapKind
	only := func(pairs ...catalog.Pair) lab.Comparison { return lab.Comparison{Pairs: pairs} }
	for reason, c := range map[string]lab.Comparison{
		"goroutines is 0":    {Goroutines: []int{2, 0}},
		"goroutines is 5000": {Goroutines: []int{5000, 1}},
		"size is -1":         {Size: -1},
		"reads is 101":       {Reads: new(101)},
		"duration is 1ns":    {Duration: 1},
		"rounds is -1":       {Rounds: -1},
		"hours":              {Duration: time.Minute, Rounds: 1000},
		"no pairs":           {Pairs: []catalog.Pair{}},
		"lacks a name":       only(catalog.Pair{}),
		"is nil":             only(catalog.Pair{Structure: queue.Structure, Scheme: catalog.Scheme{Name: "mine"}}),
		"two pairs":          only(queue, queue),
		"lacks the methods":  only(misfiled),
		"broken on purpose":  only(pairToTime(t, "queue", "naive")),
		"links counted":      only(pairToTime(t, "valois-queue", "hazard")),
	} {
		report, err := lab.Compare(t.Context(), c)
		assert.Nil(t, report)
		assert.ErrorIs(t, err, lab.ErrSettings)
		assert.ErrorContains(t, err, reason)
	}
}

func TestACancelledComparisonKeepsItsRounds(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	report, err := lab.Compare(ctx, lab.Comparison{
		Pairs:      []catalog.Pair{pairToTime(t, "stack", "hazard"), pairToTime(t, "stack", "leak")},
		Goroutines: []int{1},
		Duration:   time.Millisecond,
		Progress: func(done, _ int, _ string) {
			if done == 3 {
				cancel()
			}
		},
	})
	require.ErrorIs(t, err, context.Canceled)
	hazard, leak := report.Results[0], report.Results[1]
	require.Len(t, hazard.Rounds, 1)
	require.Len(t, leak.Rounds, 2)
	assert.Equal(t, leak.Rounds[0].OpsPerSec/hazard.Rounds[0].OpsPerSec, hazard.VsLeak.Median)
	assert.Contains(t, report.String(), "ended early")
}
