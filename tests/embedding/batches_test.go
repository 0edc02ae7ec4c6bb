package embedding

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/cache"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/testkit"
)

type batched[K, V any] interface {
	common
	Store(K, V) error
	Delete(K)
	LoadMany([]K, func(int, V)) int
	ViewMany([]K, func(int, V)) int
}

func TestBatchesOfLookups(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		testBatches(t, testkit.Open(t, hashmap.New[uint64, uint64], scheme), numbers)
		testBatches(t, testkit.Open(t, hashmap.New[string, string], scheme), texts)
		c, err := cache.New[string, string](64<<20, scheme)
		require.NoError(t, err)
		testBatches(t, c, texts)
	})
}

// The map has the even numbers.
func testBatches[T any](t *testing.T, m batched[T, T], c codec[T]) {
	const span = 2000
	random := rand.New(rand.NewPCG(1, 2))
	for n := uint64(0); n < span; n += 2 {
		require.NoError(t, m.Store(c.encode(n), c.encode(n)))
	}
	for _, many := range []func([]T, func(int, T)) int{m.LoadMany, m.ViewMany} {
		for _, size := range []int{0, 1, 31, 32, 33, 100 + random.IntN(100)} {
			var keys []T
			var want, got [][2]uint64
			for i := range uint64(size) {
				n := random.Uint64N(span)
				if keys = append(keys, c.encode(n)); n%2 == 0 {
					want = append(want, [2]uint64{i, n})
				}
			}
			require.Equal(t, len(want), many(keys, func(i int, v T) { got = append(got, [2]uint64{uint64(i), c.decode(v)}) }))
			require.Equal(t, want, got)
		}

		// Each lookup happens after the callback before it.
		var seen []int
		many([]T{c.encode(0), c.encode(1), c.encode(2)}, func(i int, _ T) {
			seen = append(seen, i)
			assert.NoError(t, m.Store(c.encode(1), c.encode(1)))
			m.Delete(c.encode(2))
		})
		require.Equal(t, []int{0, 1}, seen)
		m.Delete(c.encode(1))
		require.NoError(t, m.Store(c.encode(2), c.encode(2)))

		require.PanicsWithValue(t, "planned", func() { many([]T{c.encode(0)}, func(int, T) { panic("planned") }) })
	}

	key, most := c.encode(0), int64(0)
	m.ViewMany(slices.Repeat([]T{key}, int(scaled(30_000))), func(i int, _ T) {
		if _ = m.Store(key, key); i%1000 == 0 {
			m.Reclaim()
			most = max(most, m.Stats().Unreclaimed)
		}
	})
	const fewBags = 5000 // Reclaim cannot reach the garbage that lies with the batch's own guard
	require.Less(t, most, int64(fewBags), "a long batch pins no more than a short one")
	if keys := slices.Repeat([]T{key}, 50); !slow() {
		count := func(int, T) {}
		require.Zero(t, testing.AllocsPerRun(20, func() { m.ViewMany(keys, count) }))
	}
	require.Equal(t, 1, m.ViewMany([]T{key, key}, func(int, T) { m.Close() }))
	require.Zero(t, m.Stats(), "no operation is left running")
}
