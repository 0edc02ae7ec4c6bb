package skiplist

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
)

// smallCap is 64 KiB where a page is 4 KiB.
var smallCap = offheap.WithMaxBytes(int64(16 * vm.PageSize))

// fill stores rising keys until the map is full, and returns how many.
func fill[V any](t *testing.T, m *Map[int, V], value V) int {
	for n := 0; ; n++ {
		if err := m.Store(n, value); err != nil {
			require.ErrorIs(t, err, offheap.ErrFull)
			return n
		}
	}
}

func TestEmptyMapMapsNothing(t *testing.T) {
	assert.Zero(t, opened(New[string, string]())(t).Stats())
}

func TestFullMapChangesNothingAndRecovers(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, setup offheap.Option) {
		m := opened(New[int, int](setup, smallCap))(t)
		n := fill(t, m, 7)
		require.Greater(t, n, 900)

		// Had any class a node left, one of these would draw a height that fits it.
		for range 50 {
			require.ErrorIs(t, m.Store(n, 1), offheap.ErrFull)
		}
		_, _, err := m.Swap(-1, 1)
		require.ErrorIs(t, err, offheap.ErrFull)
		_, _, err = m.LoadOrStore(-1, 1)
		require.ErrorIs(t, err, offheap.ErrFull)
		_, _, err = m.Compute(-1, func(int, bool) (int, offheap.Op) { return 1, offheap.Update })
		require.ErrorIs(t, err, offheap.ErrFull)
		require.Equal(t, text(7, true, nil), text(m.LoadOrStore(0, 1)))
		require.Equal(t, n, m.Len())

		requireSound(t, m)
		m.Clear()
		// Heights are random, and decide which of the 16 pages go to which class of tower.
		assert.InDelta(t, n, fill(t, m, 7), float64(3*vm.PageSize/32))
	})
}

// This needs the cap from which on the promises hold. Under one of a few pages, the room that is kept for overwrites
// can be the very slot that a removal has freed.
func TestRemovalFromAFullMapMakesRoomForAnInsert(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, setup offheap.Option) {
		m := opened(New[int, int](setup, offheap.WithMaxBytes(int64(256*vm.PageSize))))(t)
		n := fill(t, m, 7)
		for i := range scaled(5000) {
			require.Equal(t, text(i, 7, true), text(m.PopMin()))
			require.NoError(t, m.Store(n/2+i, 8))
			require.NoError(t, m.Store(n+i, 7))
		}
		requireSound(t, m)
	})
}

func TestFailedStoreOfAStringLeavesNothingBehind(t *testing.T) {
	eachSetup(t, func(t *testing.T, setup offheap.Option) {
		m := opened(New[int, string](setup, smallCap))(t)
		value := strings.Repeat("v", 200)
		n := fill(t, m, value)
		require.Greater(t, n, 50)
		require.ErrorIs(t, m.Store(0, strings.Repeat("w", 17*vm.PageSize)), offheap.ErrFull)
		require.Equal(t, text(value, true), text(m.Load(0)))
		requireSound(t, m)
		m.Delete(0)
		require.NoError(t, m.Store(n, value))
	})
}

func TestChurnStaysUnderACap(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		m := opened(New[string, string](scheme, smallCap))(t)
		for i := range scaled(20000) {
			if err := m.Store(strings.Repeat("k", i%20), "value"); err != nil {
				t.Fatalf("store %d: %v", i, err)
			}
		}
		requireSound(t, m)
	})
}

func TestStalledReaderPinsLittle(t *testing.T) {
	for _, scheme := range []reclaim.Scheme{refcount.Scheme(), hazard.Scheme()} {
		m := filled(t, opened(New[int, int](offheap.WithScheme(scheme)))(t), 2000)
		m.View(1000, func(int) {
			m.Clear()
			m.Reclaim()
			assert.Positive(t, m.Stats().Unreclaimed)
			assert.LessOrEqual(t, m.Stats().Unreclaimed, int64(m.domain.Layout().Slots))
		})
		requireSound(t, m)
	}
}

func TestCapacityMapsAllAtOnce(t *testing.T) {
	const n = 50000
	m := opened(New[int, int](offheap.WithCapacity(n)))(t)
	before := m.Stats().MappedBytes
	assert.Less(t, before, int64(48*n+8*vm.PageSize))
	assert.Equal(t, before, filled(t, m, n).Stats().MappedBytes)
}

func TestRoomThatValuesLeftServesNodes(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		limit := offheap.WithMaxBytes(int64(256 * vm.PageSize))
		fresh := fill(t, opened(New[int, string](scheme, limit))(t), "small")

		m := opened(New[int, string](scheme, limit))(t)
		fill(t, m, strings.Repeat("v", vm.PageSize))
		m.Clear()
		assert.Greater(t, fill(t, m, "small"), fresh*9/10)
	})
}
