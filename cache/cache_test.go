package cache

import (
	"maps"
	"math"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
)

func TestNewRefusesBadInput(t *testing.T) {
	errorOf := func(_ any, err error) error { return err }
	assert.ErrorContains(t, errorOf(New[int, int](1000)), "too small")
	assert.ErrorContains(t, errorOf(New[int, int](-1)), "too small")
	assert.ErrorIs(t, errorOf(New[int, int](1<<40)), offheap.ErrTooLarge)
	assert.ErrorContains(t, errorOf(New[int, int](1<<20, offheap.WithMaxBytes(1<<30))), "contradicts")
	assert.ErrorIs(t, errorOf(New[int, int](1<<20, offheap.WithCapacity(1<<20))), offheap.ErrFull)
	assert.ErrorContains(t, errorOf(New[int, int](1<<20, offheap.WithCapacity(35_000))), "leaves too little")
	assert.ErrorIs(t, errorOf(New[int, *int](1<<20)), offheap.ErrPointerType)
	assert.ErrorIs(t, errorOf(New[time.Time, int](1<<20)), offheap.ErrPointerType)
	assert.PanicsWithValue(t, "cache: the zero Cache cannot be used; make one with cache.New", func() { _ = new(Cache[int, int]).Store(1, 1) })
}

// With room the cache is a map. Under test it has little, and may forget, but must never invent or revive.
func TestAgainstModel(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		rapid.Check(t, func(t *rapid.T) {
			forgets, eager := rapid.Bool().Draw(t, "forgets"), offheap.Option(nil)
			if forgets {
				eager = testkit.Eager
			}
			c, model := open[string, string](t, mebibytes(4), scheme, eager), map[string]string{}
			keys := rapid.OneOf(rapid.StringMatching("[ab]{0,3}"), rapid.Just(strings.Repeat("k", wideKey)))
			values := rapid.OneOf(rapid.StringN(0, 12, -1), rapid.Map(rapid.IntRange(0, 5000), func(n int) string { return string(pattern[:n]) }))
			t.Repeat(map[string]func(*rapid.T){
				"store": func(t *rapid.T) {
					key, value := keys.Draw(t, "key"), values.Draw(t, "value")
					require.NoError(t, c.StoreFor(key, value, rapid.SampledFrom([]time.Duration{0, time.Hour, math.MaxInt64}).Draw(t, "lifetime")))
					model[key] = value
					require.True(t, c.View(key, func(got string) { require.Equal(t, value, got) }))
				},
				"load": func(t *rapid.T) {
					key := keys.Draw(t, "key")
					got, ok := c.Load(key)
					if !ok && forgets {
						delete(model, key)
					}
					want, present := model[key]
					require.Equal(t, []any{want, present}, []any{got, ok})
				},
				"delete": func(t *rapid.T) {
					key := keys.Draw(t, "key")
					c.Delete(key)
					delete(model, key)
				},
				"deleteFunc": func(t *rapid.T) {
					length, before := rapid.IntRange(0, 3).Draw(t, "length"), c.Len()
					del := func(key, _ string) bool { return len(key) == length }
					require.Equal(t, before, c.DeleteFunc(del)+c.Len())
					maps.DeleteFunc(model, del)
				},
				"trim": func(*rapid.T) { c.Trim() },
				"": func(t *rapid.T) {
					all := maps.Collect(c.All())
					require.Subset(t, model, all)
					require.Len(t, all, c.Len())
					require.True(t, forgets || len(all) == len(model))
				},
			})
			requireBalanced(t, c)
		})
	})
}

func requireComesBack[K comparable, V any](t *testing.T, key K, value V) {
	c := open[K, V](t, mebibytes(8))
	require.NoError(t, c.Store(key, value))
	require.Equal(t, map[K]V{key: value}, maps.Collect(c.All()))
	got, _ := c.Load(key)
	require.Equal(t, value, got)
	requireBalanced(t, c)
}

func TestKeysThatShareAnOrderStayApart(t *testing.T) {
	c, seen := open[int, int](t, mebibytes(1)), map[uint32]int{}
	for key := 0; ; key++ {
		twin, ok := seen[c.hasher.Order(key)]
		if seen[c.hasher.Order(key)] = key; !ok {
			continue
		}
		require.NoError(t, c.Store(key, 1))
		_, ok = c.Load(twin)
		require.False(t, ok)
		require.NoError(t, c.Store(twin, 2))
		require.Equal(t, map[int]int{key: 1, twin: 2}, maps.Collect(c.All()))
		require.Equal(t, 1, c.DeleteFunc(func(_, value int) bool { return value == 1 }))
		value, _ := c.Load(twin)
		require.Equal(t, 2, value)
		return
	}
}

func TestTooLargeAValueLeavesNoOldOne(t *testing.T) {
	c := openBlobs(t, mebibytes(1))
	c.put(0, 2, mebibytes(1)/8)
	require.ErrorIs(t, c.Store(0, valueOf(0, mebibytes(1)/8+1)), offheap.ErrTooLarge)
	require.False(t, c.get(0))
	require.True(t, c.get(1))
	require.Equal(t, Counters{Hits: 1, Misses: 1}, c.Counters())
}

func TestClose(t *testing.T) {
	c := openBlobs(t, mebibytes(1))
	c.put(0, 100, 100)
	c.View(0, func(v []byte) {
		require.NoError(t, c.Close())
		require.False(t, c.get(0))
		require.Equal(t, valueOf(0, 100), v)
	})
	require.Zero(t, c.Stats())
	require.ErrorIs(t, c.Store(1, nil), offheap.ErrClosed)
	require.ErrorIs(t, c.StoreFor(1, nil, -1), offheap.ErrClosed)
	_, err := c.LoadOrCompute(t.Context(), 1, nil)
	require.ErrorIs(t, err, offheap.ErrClosed)
	_, _, err = c.Compute(1, nil)
	require.ErrorIs(t, err, offheap.ErrClosed)
	_, taken := c.LoadAndDelete(1)
	_, remains := c.Remaining(1)
	require.False(t, taken || remains || c.Touch(1, time.Hour) || c.Touch(1, -1))
	c.Delete(1)
	c.Clear()
	c.Trim()
	require.Empty(t, maps.Collect(c.All()))
}

func TestStatsCountSegments(t *testing.T) {
	needFastBuild(t)
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		c := openBlobs(t, 64<<20, scheme)
		c.put(0, 100_000, 100)
		stats := c.Stats()
		require.Equal(t, []int64{c.log.ring.occupied.Load(), 0, 100_000 * 120}, []int64{stats.InUse, stats.Unreclaimed, stats.LiveBytes})
		c.View(0, func([]byte) {
			c.Clear()
			c.Reclaim()
			require.Positive(t, c.Stats().Unreclaimed)
		})
	})
}

// Each key has one writer, whose values rise, while other writers keep eviction copying.
func TestNoLookupGoesBackInTime(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		const keys = 64
		c := open[int, [16]int](t, mebibytes(1), scheme)
		var floors [keys]atomic.Int64 // the least value that a lookup may return
		var done atomic.Bool
		testkit.Together(4, func(worker int) {
			for i := 1; !done.Load(); i++ {
				switch key := i % keys; {
				case worker == 0 && i%7 == 0:
					c.Delete(key)
					floors[key].Store(int64(i))
				case worker == 0:
					assert.NoError(t, c.Store(key, [16]int{i, 15: i}))
					floors[key].Store(int64(i))
					done.Store(i > testkit.Scale(60_000))
				case worker == 1:
					assert.NoError(t, c.Store(keys+i, [16]int{}))
				default:
					floor := floors[key].Load()
					if v, ok := c.Load(key); ok && (int64(v[0]) < floor || v[0] != v[15] || v[0]%keys != key) {
						t.Errorf("key %d has %v after %d", key, v, floor)
					}
				}
			}
		})
		requireBalanced(t, c)
	})
}
