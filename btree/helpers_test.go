package btree

import (
	"cmp"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit/orderedtest"
	"github.com/offheap/offheap/reclaim"
)

// An audit goes through a tree that nobody is using.
type audit[K, V any] struct {
	require.TestingT
	m *Map[K, V]
	cursor
	nodes, entries, leaves int
}

// requireSound checks that the keys rise, that a search finds each, and that no node is in use outside the tree.
func requireSound[K, V any](t require.TestingT, m *Map[K, V]) (leaves int) {
	m.Reclaim()
	stats := m.Stats()
	require.Zero(t, stats.Unreclaimed, "unreclaimed nodes")
	a := audit[K, V]{TestingT: t, m: m}
	require.True(t, a.enter(&m.tree))
	defer a.g.Leave()
	a.visit(&m.tree.root, 0)
	require.EqualValues(t, a.nodes, stats.InUse, "nodes in use")
	require.Equal(t, m.Len(), a.entries)

	var last *K
	for key := range m.All() {
		if m.search(&a.cursor, key, true); !a.found || last != nil && m.compare(*last, key) >= 0 {
			require.Failf(t, "bad key", "%v is out of order, or cannot be found", key)
		}
		last, a.entries = &key, a.entries-1
	}
	require.Zero(t, a.entries, "entries that a loop misses")
	return a.leaves
}

func (a *audit[K, V]) visit(link *reclaim.Link, depth int) {
	t, w := a.t, a.g.Protect(pathSlots+depth, link)
	if w.IsNil() {
		return
	}
	n := a.g.Node(w)
	if a.nodes++; heightOf(w) == 0 {
		if digests := t.leafAt(n).digests; liveOf(w) == 0 || !slices.IsSorted(digests[:]) {
			require.Failf(a, "bad leaf", "%v has the digests %x", w, digests)
		}
		a.entries, a.leaves = a.entries+liveOf(w).len(), a.leaves+1
		a.nodes += oneIf(!t.isPacked) * liveOf(w).len()
		return
	}
	a.nodes += oneIf(!t.isExact)*(linksOf(w)-1) + oneIf(!t.twins.At(n, 0).Load().IsNil())
	for i := range linksOf(w) {
		a.visit(t.children.At(n, i), depth+1)
	}
}

func TestMain(m *testing.M) { orderedtest.Main(m) }

// A subject is a map with what the shared tests need of its insides.
type subject[K, V any] struct{ *Map[K, V] }

func (s subject[K, V]) Domain() *reclaim.Domain         { return s.tree.domain }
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
