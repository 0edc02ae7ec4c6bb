package hashtable

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
)

func inBothLayouts(t *testing.T, test func(*testing.T, offheap.Option)) {
	t.Run("packed", func(t *testing.T) { test(t, nil) })
	t.Run("linked", func(t *testing.T) { test(t, linkedLayout) })
}

// Loops that each take one key pass over the table once between them, if the keys come in order.
func TestDrainingKeyByKeyGoesRoundOnce(t *testing.T) {
	inBothLayouts(t, func(t *testing.T, layout offheap.Option) {
		const keys = 5000
		m := open[int, int](t, layout)
		for key := range keys {
			require.NoError(t, m.Store(key, key))
		}
		var starts []uint64
		for m.Len() > 0 {
			for key := range m.All() {
				m.Delete(key)
				break
			}
			starts = append(starts, m.start.Load())
		}
		laps := 1
		for i := 1; i < keys; i++ {
			if starts[i] <= starts[i-1] {
				laps++
			}
		}
		require.LessOrEqual(t, laps, 2, "the second is for keys that share an order")
		require.Len(t, starts, keys)
	})
}

func TestEvictingTheFirstKeysSeenCrowdsNoBucket(t *testing.T) {
	for name, stopsEarly := range map[string]bool{"with a break": true, "without": false} {
		t.Run(name, func(t *testing.T) {
			inBothLayouts(t, func(t *testing.T, layout offheap.Option) {
				m := open[int, int](t, layout)
				for key := range testkit.Scale(50_000) {
					if require.NoError(t, m.Store(key, key)); m.Len() < 1000 {
						continue
					}
					m.Range(func(key, _ int) bool {
						if m.Len() > 900 {
							m.Delete(key)
						}
						return m.Len() > 900 || !stopsEarly
					})
				}
				var sixteenths [16]int
				for key := range m.All() {
					sixteenths[coreOf(m).hasher.hash(key)>>60]++
				}
				require.Less(t, slices.Max(sixteenths[:]), 500, "from a fixed start, the last would have 900")
			})
		})
	}
}
