package reclaim

import (
	"errors"

	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/tagged"
)

// Alloc returns a node of the given class, with nil links, empty blocks and other
// fields unspecified. The slot belongs to the node until it is published; to touch
// it after that, [Guard.Hold] it first.
//
// When memory is full, Alloc reclaims what it can before it returns ErrFull. What
// the operation itself protects is beyond it: see [Guard.Restart].
func (g *Guard) Alloc(slot, class int) (w tagged.Word, n Node, err error) {
	inline.Do(func() {
		i := g.nodes.TryAlloc(class)
		if i == tagged.Nil {
			if i, err = g.allocSlow(class); err != nil {
				return
			}
		}
		c := &g.classes[class]
		w, n = tagged.To(i), g.node(i)
		if step.Debug {
			g.checkAlloc(slot, i)
		}
		n.clearWords(c.references)
		g.count(allocated, 1)
		if g.nodeSize == 0 {
			g.count(liveBytes, c.slotSize)
		}
		if g.initializer != nil {
			g.initializer.Allocated(slot, i)
		}
	})
	return w, n, err
}

// allocSlow takes a class of the slab's.
func (g *Guard) allocSlow(class int) (tagged.Index, error) {
	if g.quota >= smallQuota {
		if i := g.nodes.AllocWithoutGrowing(class); i != tagged.Nil {
			g.markDirty()
			return i, nil
		}
	}
	return allocOrReclaim(g, func() int { return g.slab.LeastPage(class) }, func() (tagged.Index, error) {
		if class < len(g.classes) {
			return g.nodes.Alloc(class)
		}
		return g.nodes.AllocOrLarger(class, g.domain.sizes)
	})
}

// allocOrReclaim runs alloc, and again after it has reclaimed if memory was full. If that fails
// too, it notes the room that is lacking, which bytes returns.
func allocOrReclaim[T any](g *Guard, bytes func() int, alloc func() (T, error)) (T, error) {
	if g.quota < smallQuota { // it may date from a burst
		g.updateQuota()
	}
	got, err := alloc()
	if err != nil && !errors.Is(err, memory.ErrTooLarge) {
		g.reclaimAll()
		g.recycleEmptyPages(false)
		g.domain.pool.AwaitOthers()
		if got, err = alloc(); err != nil {
			g.refused = bytes()
		}
	}
	g.markDirty()
	if g.nodes.Grew {
		g.nodes.Grew = false
		g.noteGrowth(0)
	}
	return got, err
}

// Restart is for an operation that found memory full. It ends every protection, which under
// some schemes is what keeps memory from being freed, makes what room it can, and reports true:
// search again, and allocate again. It reports false if it has done all it could in this
// operation. Unpublished nodes must be discarded before the call, unless a link names them and the layout has no
// [Mover].
func (g *Guard) Restart() bool {
	if g.restarted != g.local.OwnSequence() {
		g.restartsLeft = mostRestarts
	} else if g.restartsLeft == 0 {
		return false
	}
	g.Renew()
	g.restartsLeft--
	if !g.makeRoom() {
		g.restartsLeft = 0
	}
	g.restarted = g.local.OwnSequence()
	return true
}

// mostRestarts allows for an insert of several allocations, and for other goroutines taking the room that was made.
const mostRestarts = 8

// Discard frees a node that was never published, given the slot it was allocated
// in.
func (g *Guard) Discard(slot int, w tagged.Word) {
	if step.Debug {
		g.checkDiscard(slot, w)
	}
	size := g.nodeSize
	if size == 0 {
		size = g.uncount(w)
	}
	if g.counter != nil {
		g.count(retired, 1)
		// A link copied from a stale read can name a node that has since been
		// allocated again, this very one even, and counts cannot free a cycle.
		for link := range g.LinksOf(w.Index()) {
			g.counter.Init(link, 0)
		}
		g.Hold(slot, 0)
		if len(g.bag) > 0 {
			g.fillBag(size)
		}
		return
	}
	g.count(allocated, -1)
	g.free(w.Index())
}

// Retire hands the scheme a protected node that has left the structure for good.
// The node stays protected.
func (g *Guard) Retire(w tagged.Word) {
	inline.Do(func() {
		if step.Debug {
			g.checkRetire(w)
		}
		g.count(retired, 1)
		size := g.nodeSize
		if size == 0 {
			size = g.uncount(w)
		}
		if g.counter == nil {
			g.bag = append(g.bag, w.Index())
		} else {
			g.counter.Retire(w.Index())
			if len(g.bag) == 0 { // with nothing deferred, there is no garbage to count
				return
			}
		}
		g.fillBag(size)
	})
}

// fillBag counts some bytes of garbage.
func (g *Guard) fillBag(bytes int) {
	if g.room -= bytes; g.room <= 0 {
		g.collectOrPassOn()
	}
}

// uncount takes a node and its blocks off the live bytes, and returns the room that they take in
// a bag.
func (g *Guard) uncount(w tagged.Word) int {
	size := g.slab.Size(w.Index())
	if g.domain.hasBlocks {
		size += g.markBlocks(w.Index())
	}
	g.count(liveBytes, -size)
	return max(size, g.bagSize/mostBagNodes)
}

func (g *Guard) free(nodes ...tagged.Index) {
	inline.Do(func() {
		if g.domain.hasBlocks {
			g.freeBlocksOf(nodes)
		}
		g.markDirty()
		g.nodes.Free(nodes...)
	})
}
