//go:build offheap_long

package hashtable

import (
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
)

func TestLayoutFollowsTypesAndCap(t *testing.T) {
	needPacked(t)
	assert.NotNil(t, open[uint64, [24]byte](t).packed)
	assert.NotNil(t, open[uint8, struct{}](t).packed)
	assert.Nil(t, open[uint64, [25]byte](t).packed)
	assert.Nil(t, open[string, int](t).packed)
	assert.Nil(t, open[struct{ at [2]float32 }, int](t).packed)
	assert.NotNil(t, open[int, float64](t).packed)
	assert.Nil(t, open[int, int](t, linkedLayout).packed)
}

func requireHoldsEntriesOf[K comparable, V any](t *testing.T, entry func(n int) (K, V)) {
	m, n := open[K, V](t), 3*vm.PageSize/2
	require.NotNil(t, m.packed)
	for i := range n {
		require.NoError(t, m.Store(entry(i)))
	}
	for i := range n {
		key, want := entry(i)
		if got, ok := m.LoadAndDelete(key); !ok || any(got) != any(want) {
			t.Fatalf("entry %d is %v, %t", i, got, ok)
		}
		if i%(n/4) == 0 {
			m.Trim()
		}
	}
}

func TestEntriesOfEachSize(t *testing.T) {
	needPacked(t)
	requireHoldsEntriesOf(t, func(n int) (uint32, struct{}) { return uint32(n), struct{}{} })
	requireHoldsEntriesOf(t, func(n int) ([3]byte, [6]byte) {
		return [3]byte{byte(n), byte(n >> 8), byte(n >> 16)}, [6]byte{5: byte(n)}
	})
	requireHoldsEntriesOf(t, func(n int) ([2]int, int16) { return [2]int{n, -n}, int16(n) })
	requireHoldsEntriesOf(t, func(n int) (int, [3]int) { return n, [3]int{n, n + 1, n + 2} })
}

func TestNaNKeysCanBeSeenAndCleared(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		m := open[float64, int](t, scheme)
		require.NoError(t, m.Store(math.NaN(), 1))
		require.NoError(t, m.Store(math.NaN(), 2))
		_, ok := m.Load(math.NaN())
		assert.False(t, ok)
		assert.Len(t, maps.Collect(m.All()), 2)
		m.Clear()
		assert.Zero(t, m.Len())
	})
}

func TestEveryLoopSeesEachNaNOnce(t *testing.T) {
	m := open[float64, int](t)
	for i := range 100 {
		require.NoError(t, m.Store(math.NaN(), i))
	}
	for range 50 {
		var seen []int
		for _, i := range m.ViewAll() {
			seen = append(seen, i)
		}
		slices.Sort(seen)
		require.Len(t, seen, 100)
		require.Len(t, slices.Compact(seen), 100)
	}
}

func TestViewAllAllocatesNothing(t *testing.T) {
	if codec.MayCheckLoans {
		t.Skip("this build lends copies")
	}
	m := open[string, []byte](t)
	for _, key := range []string{"a", "b", "c"} {
		require.NoError(t, m.Store(key, []byte("value")))
	}
	bytes := 0
	require.Zero(t, testing.AllocsPerRun(100, func() {
		for key, value := range m.ViewAll() {
			bytes += len(key) + len(value)
		}
	}))
	require.Equal(t, 101*18, bytes)
}
