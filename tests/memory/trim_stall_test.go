//go:build offheap_long

package memory

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/testkit"
)

// trimBesideAStall thins a map of numbers, and trims it while an operation stands still. Merging
// buckets replaces their overflows, and the stall may keep the old ones from being freed.
func trimBesideAStall(t *testing.T, scheme offheap.Option, keys int) (before, after int64) {
	m := testkit.Open(t, hashmap.New[int, int], scheme)
	for key := range keys {
		require.NoError(t, m.Store(key, key))
	}
	m.Trim()
	for key := keys / 3; key < keys; key++ {
		m.Delete(key)
	}
	before = m.Stats().MappedBytes
	_, _, err := m.Compute(0, func(value int, _ bool) (int, offheap.Op) {
		m.Trim()
		return value, offheap.Keep
	})
	require.NoError(t, err)
	return before, m.Stats().MappedBytes
}

func TestTrimBesideAStallCostsASmallMapNothing(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		for _, keys := range []int{40, 600, 3000} {
			before, after := trimBesideAStall(t, scheme, keys)
			require.LessOrEqual(t, after, before, "%d keys", keys)
		}
	})
}

func TestTrimBesideAStallCostsALargeMapLittle(t *testing.T) {
	needFastBuild(t)
	before, after := trimBesideAStall(t, offheap.WithScheme(epoch.Scheme()), 400_000)
	require.Less(t, after, before*11/10)
}
