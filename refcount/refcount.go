// Package refcount reclaims nodes by counting references (John Valois, "Lock-Free
// Linked Lists Using Compare-and-Swap", 1995), as corrected by Maged Michael and
// Michael Scott ("Correction of a Memory Management Method for Lock-Free Data
// Structures", Rochester TR 599, 1995).
//
// Under [Scheme], a node's count includes every link to it and every reader of it. Whoever takes a count to zero frees the node at once.
// So there are no scans, and garbage does not pile up. A structure may walk through removed nodes. The price is two atomic writes to each
// node that a reader visits.
//
// A stalled reader pins its node. Through that node's links it could pin every later node too. So retiring a node cuts its
// links, unless the structure walks through removed nodes.
//
// A reader raises a count before it knows that the node is still alive. So the count's memory must not be put to another use while
// that operation runs. An empty page therefore waits until the running operations have ended.
//
// Under [Deferred], a count includes only the links. Reads are then nearly as fast as under hazard pointers.
//
// # The papers and the code
//
//	the papers               a structure calls            which runs here
//	SafeRead                 Guard.Protect                agent.Protect
//	Release                  Guard.Leave, or Protect      agent.release
//	                         with the same slot
//	Write, Compare&Swap      Guard.Store, Init and        the methods of those names in links.go
//	                         CompareAndSwap
//	DecrementAndTestAndSet                                decrementAndClaim
//	ClearLowestBit                                        counts.unclaim
//	Alloc, or New            Guard.Alloc                  agent.Allocated
//	Reclaim                                               agent.free
//
// The names from Gidenstam's paper are those of [Deferred]:
//
//	DeRefLink                Guard.Protect                walker.Protect
//	DeleteNode               Guard.Retire                 walker.Retire
//	Scan                                                  walker.Collect
//	CleanUpAll, CleanUpNode                               walker.CleanUp, walker.cleanUpNode
package refcount

import (
	"math/bits"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Scheme returns reference counting.
func Scheme() reclaim.Scheme { return scheme{} }

type scheme struct{}

func (scheme) Traits() reclaim.Traits {
	return reclaim.Traits{Name: "refcount", Header: 8, ProtectsRemoved: true, KeepsLinked: true}
}

func (scheme) Attach(d *reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	cutsLinks := mayCutLinks(d.Layout())
	return func(g *reclaim.Guard) reclaim.Agent { return &agent{counts: counts{g}, cutsLinks: cutsLinks} }
}

func mayCutLinks(l reclaim.Layout) bool { return !l.WalksRemoved && !l.RetiresLinked }

// An agent holds the references of one guard's operation.
type agent struct {
	_ cacheline.Pad // keeps these fields off a neighbour's cache line

	counts
	cutsLinks bool
	occupied  uint64 // a bit for each slot that holds a node
	slots     [reclaim.MaxSlots]holding
	dying     []tagged.Index

	_ cacheline.Pad
}

// A holding is the references that one slot has to its node. A slot takes several
// with its one atomic addition. A new link to the node then uses a spare one, and
// a link that goes leaves its own here, neither touching the shared count.
type holding struct {
	node       tagged.Index
	references int32
}

// perSlot covers the slot itself and the links that an insertion makes.
const perSlot = 4

// Protect is Valois's SafeRead.
func (a *agent) Protect(slot int, link *tagged.Cell) tagged.Word {
	for {
		w := link.Load()
		switch w.Index() {
		case a.slots[slot].node:
			return w
		case tagged.Nil:
			a.vacate(slot)
			return w
		}
		// The node may be free by now, or even in use again. That is harmless,
		// because the addition is taken back unless the link still names it.
		a.acquire(w.Index(), perSlot)
		if again := link.Load(); again.Index() == w.Index() {
			a.occupy(slot, w.Index())
			return again
		}
		a.release(w.Index(), perSlot)
	}
}

func (a *agent) Allocated(slot int, node tagged.Index) {
	a.unclaim(node, perSlot)
	a.occupy(slot, node)
}

func (a *agent) occupy(slot int, node tagged.Index) {
	inline.Outer(func() {
		before := a.slots[slot]
		a.slots[slot] = holding{node, perSlot}
		a.occupied |= 1 << slot
		if before.node != tagged.Nil {
			a.release(before.node, before.references)
		}
	})
}

func (a *agent) vacate(slot int) {
	inline.Outer(func() {
		before := a.slots[slot]
		a.slots[slot] = holding{}
		a.occupied &^= 1 << slot
		a.release(before.node, before.references)
	})
}

func (a *agent) Leave() {
	for a.occupied != 0 {
		a.vacate(bits.TrailingZeros64(a.occupied))
	}
}

// holdingOf returns a slot that holds node, or nil.
func (a *agent) holdingOf(node tagged.Index) *holding {
	for slots := a.occupied; slots != 0; slots &= slots - 1 {
		if h := &a.slots[bits.TrailingZeros64(slots)%reclaim.MaxSlots]; h.node == node {
			return h
		}
	}
	return nil
}

// Collect has nothing to do: a node is freed with its last reference.
func (*agent) Collect([]tagged.Index) {}

// Holds implements [reclaim.Holder]. An idle agent holds nothing.
func (*agent) Holds() bool { return false }
