package orderedtest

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
func fill[V any](t *testing.T, m Map[int, V], value V) int {
	for n := 0; ; n++ {
		if err := m.Store(n, value); err != nil {
			require.ErrorIs(t, err, offheap.ErrFull)
			return n
		}
	}
}

func (s Suite) EmptyMapMapsNothing(t *testing.T) {
	assert.Zero(t, opened(s.Strings())(t).Stats())
}

func (s Suite) FullMapChangesNothingAndRecovers(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, setup offheap.Option) {
		m := opened(s.Ints(setup, smallCap))(t)
		n := fill(t, m, 7)
		require.Greater(t, n, 900)

		// Had any class of a skip list a node left, one of these would draw a height that fits it.
		for range 50 {
			require.ErrorIs(t, m.Store(n, 1), offheap.ErrFull)
		}
		_, _, err := m.Swap(n, 1)
		require.ErrorIs(t, err, offheap.ErrFull)
		_, _, err = m.LoadOrStore(n, 1)
		require.ErrorIs(t, err, offheap.ErrFull)
		_, _, err = m.Compute(n, func(int, bool) (int, offheap.Op) { return 1, offheap.Update })
		require.ErrorIs(t, err, offheap.ErrFull)
		require.Equal(t, text(7, true, nil), text(m.LoadOrStore(0, 1)))
		require.Equal(t, n, m.Len())

		m.RequireSound(t)
		m.Clear()
		// Heights are random, and decide which of the 16 pages go to which class of tower.
		assert.InDelta(t, n, fill(t, m, 7), float64(3*vm.PageSize/32))
	})
}

// This needs the cap from which on the promises hold. Under one of a few pages, the room that is kept for overwrites
// can be the very slot that a removal has freed.
func (s Suite) RemovalFromAFullMapMakesRoomForAnInsert(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, setup offheap.Option) {
		m := opened(s.Ints(setup, offheap.WithMaxBytes(int64(256*vm.PageSize))))(t)
		n := fill(t, m, 7)
		for i := range scaled(5000) {
			require.Equal(t, text(i, 7, true), text(m.PopMin()))
			require.NoError(t, m.Store(n/2+i, 8))
			require.NoError(t, m.Store(n+i, 7), "%d of %d: %+v", i, n, m.Stats())
		}
		m.RequireSound(t)
	})
}

func (s Suite) FailedStoreOfAStringLeavesNothingBehind(t *testing.T) {
	EachSetup(t, func(t *testing.T, setup offheap.Option) {
		m := opened(s.IntsToStrings(setup, smallCap))(t)
		value := strings.Repeat("v", 200)
		n := fill(t, m, value)
		require.Greater(t, n, 50)
		require.ErrorIs(t, m.Store(0, strings.Repeat("w", 17*vm.PageSize)), offheap.ErrFull)
		require.Equal(t, text(value, true), text(m.Load(0)))
		m.RequireSound(t)
		m.Delete(0)
		require.NoError(t, m.Store(0, value))
	})
}

func (s Suite) ChurnStaysUnderACap(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		m := opened(s.Strings(scheme, smallCap))(t)
		for i := range scaled(20000) {
			if err := m.Store(strings.Repeat("k", i%20), "value"); err != nil {
				t.Fatalf("store %d: %v", i, err)
			}
		}
		m.RequireSound(t)
	})
}

func (s Suite) StalledReaderPinsLittle(t *testing.T) {
	for _, scheme := range []reclaim.Scheme{refcount.Scheme(), hazard.Scheme()} {
		m := opened(s.IntsToStrings(offheap.WithScheme(scheme)))(t)
		for key := range 2000 {
			require.NoError(t, m.Store(key, "value"))
		}
		m.Reclaim() // or the reader's own guard would keep the garbage of those stores
		m.View(1000, func(string) {
			m.Clear()
			m.Reclaim()
			assert.Positive(t, m.Stats().Unreclaimed)
			assert.LessOrEqual(t, m.Stats().Unreclaimed, int64(m.Domain().Layout().Slots))
		})
		m.RequireSound(t)
	}
}

func (s Suite) CapacityMapsAllAtOnce(t *testing.T) {
	const n = 50000
	m := opened(s.Ints(offheap.WithCapacity(n)))(t)
	before := m.Stats().MappedBytes
	assert.Less(t, before, int64(48*n+8*vm.PageSize))
	filled(t, m, n).Reclaim()
	assert.Less(t, m.Stats().LiveBytes, before)
	if m.Stats().Collections == 0 { // garbage is committed as it comes
		assert.Equal(t, before, m.Stats().MappedBytes)
	}
}

func (s Suite) RoomThatValuesLeftServesNodes(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		limit := offheap.WithMaxBytes(int64(256 * vm.PageSize))
		fresh := fill(t, opened(s.IntsToStrings(scheme, limit))(t), "small")

		m := opened(s.IntsToStrings(scheme, limit))(t)
		fill(t, m, strings.Repeat("v", vm.PageSize))
		m.Clear()
		assert.Greater(t, fill(t, m, "small"), fresh*9/10)
	})
}
