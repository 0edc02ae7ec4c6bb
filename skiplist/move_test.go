package skiplist

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Trim reads keys from slots that nothing protects. The comparator must still see only keys that are in the map, wherever
// in its node or beside it a key lies.
func TestMovesShowTheComparatorOnlyPresentKeys(t *testing.T) {
	for _, keyWords := range []int{1, 3, 5000} {
		const keys, kept = 1500, 10
		deleted := false
		m := opened(NewFunc[[]uint64, string](func(a, b []uint64) int {
			for _, key := range [][]uint64{a, b} {
				if len(key) != keyWords || deleted && key[0]%kept != 0 {
					t.Fatalf("the comparator got a key of %d words that is not in the map", len(key))
				}
			}
			return slices.Compare(a[:1], b[:1])
		}))(t)
		key := make([]uint64, keyWords)
		for key[0] = range uint64(keys) {
			require.NoError(t, m.Store(key, strings.Repeat("v", int(key[0]%7)))) // the shorter goes first, so keys are unaligned
		}
		for key[0] = range uint64(keys) {
			if key[0]%kept != 0 {
				m.Delete(key)
			}
		}
		deleted = true
		m.Trim()
		require.Greater(t, m.Stats().Moves, int64(keys/kept/4))
		require.Equal(t, keys/kept, m.Len())
	}
}
