package skiplist

import (
	"cmp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit/orderedtest"
	"github.com/offheap/offheap/reclaim"
)

// opened takes a constructor's results, and closes the map when the test ends.
func opened[K, V any](m *Map[K, V], err error) func(testing.TB) *Map[K, V] {
	return func(t testing.TB) *Map[K, V] {
		require.NoError(t, err)
		t.Cleanup(func() { m.Close() })
		return m
	}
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

func TestMain(m *testing.M) { orderedtest.Main(m) }

// A subject is a map with what the shared tests need of its insides.
type subject[K, V any] struct{ *Map[K, V] }

func (s subject[K, V]) Domain() *reclaim.Domain         { return s.domain }
func (s subject[K, V]) RequireSound(t require.TestingT) { requireSound(t, s.Map) }

func natural[K cmp.Ordered, V any](opts ...offheap.Option) (orderedtest.Map[K, V], error) {
	m, err := New[K, V](opts...)
	return subject[K, V]{m}, err
}

func custom[K, V any](compare func(a, b K) int, opts ...offheap.Option) (orderedtest.Map[K, V], error) {
	m, err := NewFunc[K, V](compare, opts...)
	return subject[K, V]{m}, err
}

func TestAsAnOrderedMap(t *testing.T) {
	orderedtest.Suite{
		Ints: natural[int, int], Strings: natural[string, string], IntsToStrings: natural[int, string],
		IntsFunc: custom[int, int], BytesFunc: custom[[]byte, []byte],
	}.Run(t)
}
