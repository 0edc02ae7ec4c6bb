package skiplist

import (
	"iter"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
)

// eachSetup is testkit.ForEachScheme, with and without eager reuse.
func eachSetup(t *testing.T, test func(t *testing.T, setup offheap.Option)) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		t.Run("batched", func(t *testing.T) { test(t, scheme) })
		t.Run("eager", func(t *testing.T) { test(t, func(c *reclaim.Config) { scheme(c); testkit.Eager(c) }) })
	})
}

// scaled shrinks a number of rounds in slow builds.
func scaled(n int) int {
	if testing.Short() || step.Race || step.Debug {
		return n / 10
	}
	return n
}

// opened takes a constructor's results, and closes the map when the test ends.
func opened[K, V any](m *Map[K, V], err error) func(testing.TB) *Map[K, V] {
	return func(t testing.TB) *Map[K, V] {
		require.NoError(t, err)
		t.Cleanup(func() { m.Close() })
		return m
	}
}

type pair[K, V any] struct {
	Key   K
	Value V
}

func collect[K, V any](entries iter.Seq2[K, V]) []pair[K, V] {
	pairs := []pair[K, V]{}
	for key, value := range entries {
		pairs = append(pairs, pair[K, V]{key, value})
	}
	return pairs
}

// requireSound checks a quiet map: every level is strictly ascending and free of
// marks, each node counts the levels that it is on, and no other node is in use.
func requireSound[K, V any](t require.TestingT, m *Map[K, V]) {
	m.Reclaim()
	require.Zero(t, m.Stats().Unreclaimed, "unreclaimed nodes")
	require.EqualValues(t, m.Len(), m.Stats().InUse, "nodes in use")

	g := m.domain.Enter()
	defer g.Leave()
	levels := map[reclaim.Node]uint32{}
	for level := range maxHeight {
		var last *K
		for slot, w := 1, g.Protect(0, &m.head[level]); w != 0; slot, w = slot^1, g.Protect(slot, m.links.At(g.Node(w), level)) {
			key := m.key.Load(g, g.Node(w))
			if w != bare(w) || w.Tag() != m.order.digest(key) || last != nil && m.order.compare(*last, key) >= 0 {
				require.Failf(t, "bad link", "%v to key %v on level %d", w, key, level)
			}
			last = &key
			levels[g.Node(w)]++
		}
	}
	require.Equal(t, m.Len(), len(levels), "linked nodes")
	for n, count := range levels {
		if counted := uint32(reclaim.As[header](n).state & levelMask); counted != count {
			require.Failf(t, "bad count", "a node on %d levels counts %d", count, counted)
		}
	}
}
