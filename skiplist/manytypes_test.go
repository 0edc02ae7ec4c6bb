//go:build offheap_long

package skiplist

import (
	"bytes"
	"cmp"
	"math"
	"net/url"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/internal/testkit/orderedtest"
)

func TestConstructorsRefuseBadInput(t *testing.T) {
	_, err := NewFunc[int, int](nil)
	assert.ErrorContains(t, err, "compare function is nil")
	_, err = New[int, struct{ Name func() }]()
	assert.ErrorIs(t, err, offheap.ErrPointerType)
	assert.ErrorContains(t, err, ".Name")
	_, err = NewFunc[url.URL, int](func(a, b url.URL) int { return 0 })
	assert.ErrorIs(t, err, offheap.ErrPointerType)
	_, err = New[int, int](nil, offheap.WithCapacity(1<<20), offheap.WithMaxBytes(1<<20))
	assert.ErrorIs(t, err, offheap.ErrFull)
}

func TestStoreDeleteAndViewDoNotAllocate(t *testing.T) {
	if step.Debug || step.Race {
		t.Skip("this build allocates for its checks")
	}
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		requireNoAllocations(t, opened(New[int, int](scheme))(t), 1, 2)
		requireNoAllocations(t, opened(NewFunc[int, [40]byte](cmp.Compare, scheme))(t), 1, [40]byte{})
		requireNoAllocations(t, opened(New[string, []byte](scheme))(t), "key", make([]byte, 100))
		requireNoAllocations(t, opened(NewFunc[[]byte, string](bytes.Compare, scheme))(t), []byte("key"), "value")
	})
}

func requireNoAllocations[K, V any](t *testing.T, m *Map[K, V], key K, value V) {
	views := 0
	round := func() {
		for range 2 { // an insert, then an overwrite
			if m.Store(key, value) == nil {
				m.View(key, func(V) { views++ })
			}
		}
		m.Delete(key)
	}
	require.Zero(t, testing.AllocsPerRun(5000, round))
	require.Equal(t, 2*5001, views)
}

func TestOtherTypesMatchModel(t *testing.T) {
	floats := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{math.NaN(), math.Copysign(0, -1), 0, math.Inf(-1), math.Inf(1)}))
	blobs := rapid.SliceOfN(rapid.ByteRange(0, 2), 0, 6)
	descending := func(a, b [2]int8) int { return slices.Compare(b[:], a[:]) }
	t.Run("int64", func(t *testing.T) {
		near := rapid.Int64Range(1<<60, 1<<60+40) // their digests tie
		orderedtest.CheckAgainstModel(t, natural[int64, uint8], cmp.Compare, rapid.OneOf(rapid.Int64(), near), rapid.Uint8())
	})
	t.Run("float64", func(t *testing.T) {
		orderedtest.CheckAgainstModel(t, natural[float64, struct{}], cmp.Compare, floats, rapid.Just(struct{}{}))
	})
	t.Run("string", func(t *testing.T) {
		orderedtest.CheckAgainstModel(t, natural[string, []byte], cmp.Compare, rapid.StringMatching("[ab]{0,6}"), blobs)
	})
	t.Run("bytes", func(t *testing.T) {
		orderedtest.CheckAgainstModel(t, withCompare[[]byte, string](bytes.Compare), bytes.Compare, blobs, rapid.String())
	})
	t.Run("array", func(t *testing.T) {
		orderedtest.CheckAgainstModel(t, withCompare[[2]int8, int](descending), descending, rapid.Make[[2]int8](), rapid.Int())
	})
}

func withCompare[K, V any](compare func(a, b K) int) func(...offheap.Option) (orderedtest.Map[K, V], error) {
	return func(opts ...offheap.Option) (orderedtest.Map[K, V], error) { return custom[K, V](compare, opts...) }
}
