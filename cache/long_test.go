//go:build offheap_long

package cache

import (
	"context"
	"math"
	"net/netip"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/testkit"
)

func TestChangeOfSizesWastesNothing(t *testing.T) {
	needFastBuild(t)
	const budget = 8 << 20
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		used, next := openBlobs(t, budget, scheme), 0
		for _, size := range []int{40, 5000, 300, 100_000, 17_000, 100} {
			fresh, keys := openBlobs(t, budget, scheme), 3*budget/(size+40)
			fresh.put(0, keys, size)
			used.put(next, next+keys, size)
			next += keys
			t.Logf("%d bytes: %d against %d", size, used.payload(), fresh.payload())
			require.Greater(t, used.payload(), fresh.payload()*9/10, "values of %d bytes", size)
			require.LessOrEqual(t, used.Stats().MappedBytes, int64(budget))
		}
	})
}

func TestMostOfAFullBudgetIsKeysAndValues(t *testing.T) {
	needFastBuild(t)
	for budget, percent := range map[int]int{1 << 20: 67, 8 << 20: 72, 32 << 20: 74} {
		c := openBlobs(t, budget)
		c.put(0, 3*budget/116, 108)
		require.LessOrEqual(t, c.Stats().MappedBytes, int64(budget))
		require.EqualValues(t, 3*budget/116, int64(c.Len())+c.Counters().Evictions)
		t.Logf("%.1f%% of %d", 100*float64(c.payload())/float64(budget), budget)
		require.Greater(t, c.payload(), budget*percent/100)
	}
}

func TestLargeValueEvictsAboutItsOwnSize(t *testing.T) {
	needFastBuild(t)
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		for _, budget := range []int{1 << 20, 8 << 20} {
			c := openBlobs(t, budget, scheme)
			c.put(0, 2*budget/120, 100)
			before := c.Stats().LiveBytes
			c.put(1<<30, 1<<30+1, budget/8)
			require.True(t, c.get(1<<30))
			require.InDelta(t, before, c.Stats().LiveBytes, float64(budget)/8/4)
		}
	})
}

func TestTypes(t *testing.T) {
	type named struct {
		tenant string
		id     int16
	}
	type session struct {
		Name  string
		Roles []uint64
		Seen  time.Time
		Peer  netip.Addr
	}
	requireComesBack(t, struct{}{}, struct{}{})
	requireComesBack(t, "", "")
	requireComesBack(t, [3]byte{1, 2, 3}, 1.5)
	requireComesBack(t, "odd", [3]uint32{1, 2, 3})
	requireComesBack(t, "wide", pattern[:1<<valueBits])
	requireComesBack(t, named{"a", 1}, session{"ada", []uint64{1, 2}, time.Unix(1e9, 1).UTC(), netip.MustParseAddr("::1")})
}

func TestStoreAndViewMakeNoGoAllocations(t *testing.T) {
	needFastBuild(t)
	c, key := openBlobs(t, mebibytes(4)), 0
	round := func() {
		for range 50_000 {
			key++
			if c.StoreFor(key, valueOf(key, 100), time.Hour) != nil || key%3 == 0 && !c.get(key) {
				t.Fatal("lost key", key)
			}
		}
	}
	require.Less(t, testing.AllocsPerRun(4, round), 5.0, "for 50,000 stores, while a few buffers find their size")
}

func TestNaNKeyIsNotKept(t *testing.T) {
	c := open[float64, int](t, mebibytes(1))
	require.NoError(t, c.Store(math.NaN(), 1))
	require.Zero(t, c.Len())
}

func TestPromisesHoldForMoreAndLargerCaches(t *testing.T) {
	t.Run("alone", func(t *testing.T) { forEachTrial(t, 10_000, 8, 40, requireLoneStoresAreBounded) })
	t.Run("fit", func(t *testing.T) { forEachTrial(t, 20_000, 8, 40, requireEntriesStay) })
	t.Run("expired", func(t *testing.T) { forEachTrial(t, 30_000, 8, 40, requireExpiredEntriesGiveWay) })
}

func TestLoadedValueBeyondEveryLimitIsHandedOn(t *testing.T) {
	needFastBuild(t)
	c, huge := openBlobs(t, 1<<20), unsafe.Slice(&pattern[0], math.MaxInt32+100) // nothing reads it, so it needs no memory
	size, err := codec.Measure(c.values, huge)
	require.NoError(t, err)
	require.GreaterOrEqual(t, size.Size, len(huge), "what a waiter's copy is given")
	got, err := c.LoadOrCompute(t.Context(), 1, func(context.Context) ([]byte, time.Duration, error) { return huge, 0, nil })
	require.NoError(t, err)
	require.Equal(t, len(huge), len(got))
}
