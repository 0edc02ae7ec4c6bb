package refcount

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

type node struct{ next reclaim.Link }

func enter(t *testing.T, walksRemoved bool) (*reclaim.Domain, *reclaim.Guard) {
	return enterUnder(t, Scheme(), walksRemoved)
}

func enterUnder(t *testing.T, scheme reclaim.Scheme, walksRemoved bool) (*reclaim.Domain, *reclaim.Guard) {
	shape, err := reclaim.ShapeOf[node]()
	require.NoError(t, err)
	layout := reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: 2, WalksRemoved: walksRemoved, RetiresLinked: walksRemoved}
	d, err := reclaim.NewDomain(layout, reclaim.Config{Scheme: scheme})
	require.NoError(t, err)
	g := d.Enter()
	t.Cleanup(func() { g.Leave(); d.Close() })
	return d, g
}

func push(t *testing.T, g *reclaim.Guard, root *reclaim.Link) tagged.Word {
	w, n, err := g.Alloc(0, 0)
	require.NoError(t, err)
	g.Init(&reclaim.As[node](n).next, root.Load())
	g.Store(root, w)
	return w
}

// pop removes the only node, and ends its protection.
func pop(g *reclaim.Guard, root *reclaim.Link) {
	w := g.Protect(0, root)
	g.Store(root, 0)
	g.Retire(w)
	g.Renew()
}

func countOf(g *reclaim.Guard, w tagged.Word) uint64 {
	return g.Agent().(*agent).count(w.Index()).Load()
}

func TestCountsEqualLinksBetweenOperations(t *testing.T) {
	_, g := enter(t, false)
	var roots [2 * perSlot]reclaim.Link // more than a slot has spare
	w := push(t, g, &roots[0])
	for i := 1; i < len(roots); i++ {
		require.True(t, g.CompareAndSwap(&roots[i], 0, w))
	}
	require.False(t, g.CompareAndSwap(&roots[0], 0, w), "the loser must give its count back")
	g.Renew()
	assert.EqualValues(t, len(roots)*reference, countOf(g, w))
	for i := 1; i < len(roots); i++ {
		g.Store(&roots[i], 0)
	}
	pop(g, &roots[0])
	assert.EqualValues(t, claimed, countOf(g, w))
}

func TestStaleReferenceSurvivesReuse(t *testing.T) {
	d, g := enter(t, false)
	var root reclaim.Link
	w := push(t, g, &root)
	g.Renew()
	pop(g, &root)
	stale := g.Agent().(*agent)
	stale.acquire(w.Index(), 1) // a reader that saw the old link, and has not checked it yet

	require.Equal(t, w, push(t, g, &root))
	g.Renew()
	stale.release(w.Index(), 1)
	assert.EqualValues(t, reference, countOf(g, w))
	assert.EqualValues(t, 1, d.Stats().InUse)
}

func TestCuttingLinksBoundsWhatAReaderPins(t *testing.T) {
	const length = 100
	for walksRemoved, pinned := range map[bool]int64{false: 1, true: length} {
		d, g := enter(t, walksRemoved)
		var root reclaim.Link
		for range length {
			push(t, g, &root)
		}
		g.Protect(1, &root)
		for top := g.Protect(0, &root); !top.IsNil(); top = g.Protect(0, &root) {
			g.Store(&root, reclaim.At[node](g, top).next.Load())
			g.Retire(top)
		}
		assert.Equal(t, pinned, d.Stats().Unreclaimed)
		g.Renew()
		assert.Zero(t, d.Stats().InUse)
	}
}

// A retry sets an unpublished link to the node that it names already, and may have the only reference to that.
func TestInitWithTheSameNodeKeepsIt(t *testing.T) {
	d, g := enter(t, true)
	var root reclaim.Link
	old := push(t, g, &root)
	fresh, n, err := g.Alloc(1, 0)
	require.NoError(t, err)
	defer g.Discard(1, fresh)
	next := &reclaim.As[node](n).next
	g.Init(next, old)
	g.Protect(0, &root)
	g.Store(&root, 0)
	g.Retire(old)
	g.Protect(0, &root)
	g.Init(next, old)
	require.EqualValues(t, 2, d.Stats().InUse)
}
