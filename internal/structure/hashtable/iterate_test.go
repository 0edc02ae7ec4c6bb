package hashtable

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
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
		var starts []uint32 // of the ranges, with their bits reversed
		depth := coreOf(m).table.load().depthOfMost()
		if m.linked != nil {
			depth -= 2
		}
		for m.Len() > 0 {
			for key := range m.All() {
				m.Delete(key)
				break
			}
			starts = append(starts, bits.Reverse32(order(m.start.Load())&maskOf(depth)))
		}
		laps := 1
		for i := 1; i < keys; i++ {
			if starts[i] < starts[i-1] {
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

func TestTourHasEachOrderOnce(t *testing.T) {
	for depth := range 8 {
		for _, start := range []order{0, 1, widthAt(3), rand.N(endOrder), endOrder - 1} {
			var ranges [][2]order
			for from, to := range tour(depth, start, func(order) {}) {
				if from < to {
					ranges = append(ranges, [2]order{from, to})
				}
			}
			require.Equal(t, start, ranges[0][0])
			slices.SortFunc(ranges, func(a, b [2]order) int { return cmp.Compare(a[0], b[0]) })
			var next order
			for _, r := range ranges {
				require.Equal(t, next, r[0])
				next = r[1]
			}
			require.Equal(t, endOrder, next)
		}
	}
}

// A smaller table with the same seed would have neighbours all in one bucket.
func TestFirstKeysOfALoopAreNotNeighbours(t *testing.T) {
	inBothLayouts(t, func(t *testing.T, layout offheap.Option) {
		const keys, taken, parts = 20_000, 512, 64
		m := open[int, int](t, layout)
		for key := range keys {
			require.NoError(t, m.Store(key, key))
		}
		var inPart [parts]int
		seen := 0
		for key := range m.All() {
			inPart[coreOf(m).hasher.hash(key)/(1<<64/parts)]++
			if seen++; seen == taken {
				break
			}
		}
		require.Less(t, slices.Max(inPart[:]), 6*taken/parts, "neighbours would have over 256 in one part")
	})
}

// Under epochs, an operation that lasted through the body would hold up all reclamation.
func TestBodyOfALoopPinsNothing(t *testing.T) {
	m := open[int, int](t, linkedLayout, offheap.WithScheme(epoch.Scheme()))
	require.NoError(t, m.Store(1, 1))
	for key := range m.All() {
		m.Delete(key)
		m.Reclaim()
		require.Zero(t, m.Stats().Unreclaimed)
	}
	require.Zero(t, m.Len())
}
