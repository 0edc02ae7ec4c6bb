package refcount

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/reclaim"
)

func TestDeferredReaderWritesNoCount(t *testing.T) {
	for _, walksRemoved := range []bool{false, true} {
		d, reader := enterUnder(t, Deferred(), walksRemoved)
		var root reclaim.Link
		g := d.EnterLong()
		w := push(t, g, &root)
		g.Leave()
		d.Reclaim()
		reader.Protect(0, &root)
		require.EqualValues(t, reference, uint32(counts{reader}.count(w.Index()).Load()))
	}
}

func TestOneScanFreesAChain(t *testing.T) {
	const length = 500
	d, reader := enterUnder(t, Deferred(), true)
	g := d.EnterLong()
	var root reclaim.Link
	for range length {
		push(t, g, &root)
	}
	reader.Protect(0, &root)
	for top := g.Protect(0, &root); !top.IsNil(); top = g.Protect(0, &root) {
		g.Store(&root, reclaim.At[node](g, top).next.Load())
		g.Retire(top)
	}
	g.Leave()
	d.Reclaim()
	require.EqualValues(t, length, d.Stats().Unreclaimed, "the reader may still walk all of it")

	scans := reader.Agent().(*walker).scans
	reader.Renew()
	before := scans.state.Load()
	d.Reclaim()
	require.Zero(t, d.Stats().InUse)
	require.EqualValues(t, oneBegun, scans.state.Load()-before)
}

// On a busy machine another scan has nearly always begun by the time that one comes to a chain.
func TestScanFreesAChainThatLaterScansLeftAlone(t *testing.T) {
	for _, scansBefore := range []uint64{0, 1<<31 - 1, 1<<32 - 1} {
		d, g := enterUnder(t, Deferred(), true)
		a := g.Agent().(*walker)
		a.scans.state.Store(scansBefore * oneBegun)
		var root reclaim.Link
		builder := d.EnterLong()
		for range 500 {
			push(t, builder, &root)
			builder.Retire(builder.Protect(0, &root))
		}
		builder.Leave()
		d.Reclaim()

		scan := a.scans.begin()
		a.scans.end()
		a.scans.begin()
		a.scans.end()
		a.drop(root.Load().Index(), scan)
		require.Zero(t, d.Stats().InUse, "after %d scans", scansBefore)
	}
}

// A stalled reader's node may be linked and unlinked for ever, and each time leaves a reference to drop.
func TestAnnouncedNodeKeepsOneReference(t *testing.T) {
	d, reader := enterUnder(t, Deferred(), false)
	var root, other reclaim.Link
	w := push(t, reader, &root)
	g := d.EnterLong()
	for range 1000 {
		g.Store(&other, w)
		g.Store(&other, 0)
	}
	g.Leave()
	d.Reclaim()
	require.EqualValues(t, 3*reference, counts{reader}.count(w.Index()).Load(), "the root's, and one for each guard")
}

// Thousands of nodes may lead into one chain, and each would otherwise walk all of it.
func TestCleanUpHalvesTheChainThatItWalks(t *testing.T) {
	const length = 100
	shape, err := reclaim.ShapeOf[node]()
	require.NoError(t, err)
	d, err := reclaim.NewDomain(reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: 2, WalksRemoved: true, RetiresLinked: true, SkippingLinks: 1}, reclaim.Config{Scheme: Deferred(), BagNodes: 10 * length})
	require.NoError(t, err)
	defer d.Close()
	g := d.EnterLong()
	defer g.Leave()
	var root, second reclaim.Link
	for range length {
		g.Store(&second, root.Load())
		push(t, g, &root)
		g.Retire(g.Protect(0, &root))
	}
	cleaner := d.EnterLong()
	defer cleaner.Leave()
	cleaner.Agent().(*walker).cleanUpNode(root.Load().Index())
	left := 0
	for w := g.Protect(0, &second); !w.IsNil(); w = g.Protect(0, &reclaim.At[node](g, w).next) {
		left++
	}
	require.Equal(t, length/2, left)
}

func TestIdleGuardPinsNoChain(t *testing.T) {
	const removals = 100_000
	d, g := enterUnder(t, Deferred(), true)
	var root reclaim.Link
	once := d.EnterLong()
	push(t, once, &root)
	once.Leave() // with a reference to the first node in its bag
	for range removals {
		last := g.Protect(1, &root)
		added, _, err := g.Alloc(0, 0)
		require.NoError(t, err)
		g.Store(&reclaim.At[node](g, last).next, added)
		g.Store(&root, added)
		g.Retire(last)
	}
	require.Less(t, d.Stats().Unreclaimed, int64(removals/5))
}

// Any deferral may start a scan, which must find the new link counted.
func TestInitKeepsANodeThatOnlyItsOldLinkKeeps(t *testing.T) {
	d := openSkipping(t, 1)
	g := enterLong(t, d)
	var root reclaim.Link
	kept := push(t, g, &root)
	g.Retire(g.Protect(0, &root))
	_, n, err := g.Alloc(1, 0)
	require.NoError(t, err)
	next := &reclaim.As[node](n).next
	g.Init(next, kept)
	g.Store(&root, 0)
	g.Hold(0, 0)
	for range 20 {
		g.Init(next, kept)
		require.Zero(t, counts{g}.count(kept.Index()).Load()&claimed)
	}
}

func openSkipping(t *testing.T, bagNodes int) *reclaim.Domain {
	shape, err := reclaim.ShapeOf[node]()
	require.NoError(t, err)
	layout := reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: 2, WalksRemoved: true, RetiresLinked: true, SkippingLinks: 1}
	d, err := reclaim.NewDomain(layout, reclaim.Config{Scheme: Deferred(), BagNodes: bagNodes})
	require.NoError(t, err)
	t.Cleanup(d.Close)
	return d
}

// enterLong begins an operation that lasts until the test ends.
func enterLong(t *testing.T, d *reclaim.Domain) *reclaim.Guard {
	g := d.EnterLong()
	t.Cleanup(g.Leave)
	return g
}

// buildChain leaves no reference to its nodes but their links.
func buildChain(t *testing.T, d *reclaim.Domain, length int) *reclaim.Link {
	g, root := d.EnterLong(), new(reclaim.Link)
	for range length {
		push(t, g, root)
	}
	g.Leave()
	d.Reclaim()
	return root
}

// A remover that rests has the dead nodes in its deletion list, and only a sweep reaches those. One that has left prunes a list
// that is long enough to shrink.
func TestOneReclaimFreesTheChainBehindAStalledReader(t *testing.T) {
	for _, removerRests := range []bool{true, false} {
		d := openSkipping(t, reclaim.MaxBagNodes)
		root := buildChain(t, d, steadyEntries+chunkEntries)
		enterLong(t, d).Protect(0, root)
		remover := d.EnterLong()
		for w := remover.Protect(0, root); !w.IsNil(); w = remover.Protect(0, &reclaim.At[node](remover, w).next) {
			remover.Retire(w)
		}
		if remover.Renew(); removerRests {
			t.Cleanup(remover.Leave)
		} else {
			remover.Leave()
		}
		g := d.EnterLong()
		g.Store(root, 0)
		g.Leave()
		d.Reclaim()
		require.EqualValues(t, 1, d.Stats().Unreclaimed, "the remover rests: %t", removerRests)
	}
}
