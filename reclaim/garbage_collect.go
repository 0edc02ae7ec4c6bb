package reclaim

import (
	"math"

	"github.com/offheap/offheap/internal/machine/patience"
	"github.com/offheap/offheap/internal/machine/step"
)

// collect gives the bag to the agent, which scans.
func (g *Guard) collect() {
	d := g.domain
	g.markDirty()
	g.count(collected, len(g.bag))
	d.budget.scans.Add(1)
	defer d.budget.scans.Add(-1)
	bag := g.bag
	if len(bag) > 0 {
		d.budget.collections.Add(1)
		// This reads every guard. A flush may collect an empty bag for each idle guard, and would then take quadratic time.
		g.updateBudget()
	}
	g.resetBag()
	if step.Debug {
		defer func(before bool) { g.rules.collecting = before }(g.rules.collecting)
		g.rules.collecting = true
	}
	g.agent.Collect(bag)
}

// collectSharedBag is for a guard whose operation needs no protections.
func (g *Guard) collectSharedBag() {
	if g.domain.shared.size() == 0 {
		return
	}
	g.Hold(0, 0) // an agent may stamp nodes with what it announced at its last read
	g.adoptSharedBag()
	g.Renew()
	g.collect()
}

// isDirty tells any goroutine whether a flush may have something to do. A flush records the
// count of retired nodes, which saves Retire a store, and all else calls markDirty.
func (g *Guard) isDirty() bool { return g.cleanAt.Load() != g.local.Counters[retired].Load() }

func (g *Guard) markDirty() { g.cleanAt.Store(-1) }

// flush frees what it can of g's garbage, and gives back its caches.
func (g *Guard) flush() {
	if len(g.bag) > 0 || g.agentMayHoldNodes() {
		g.collect()
	}
	g.flushCaches()
	if !g.agentMayHoldNodes() {
		g.cleanAt.Store(g.local.Counters[retired].Load())
	}
}

func (g *Guard) flushCaches() {
	g.nodes.Flush()
	g.blocks.Flush()
}

// agentMayHoldNodes is exact unless agents pass nodes to each other.
func (g *Guard) agentMayHoldNodes() bool {
	if g.holder != nil {
		return g.holder.Holds()
	}
	return g.local.Counters[collected].Load() > g.local.Counters[freed].Load()
}

// reclaimAll flushes g and every idle guard, and reports whether it missed none that
// is dirty.
func (g *Guard) reclaimAll() (all bool) {
	all, bags := g.flushAll()
	if bags > mostBagsScannedApart {
		all, _ = g.flushAll()
	}
	if g.domain.layout.SkippingLinks > 0 {
		g.shortenChains()
	}

	// Unless they are Holders, any agent may be the one that can free what is left.
	if d := g.domain; g.holder == nil && d.unreclaimed() > 0 {
		g.local.BorrowEach(func(*Guard) bool { return true }, (*Guard).collectAndFlush)
		g.collectDormant()
		g.collectAndFlush()
	}
	return all
}

// A scan reads every guard, so after a burst a scan for each bag would take quadratic time.
const mostBagsScannedApart = 8

// flushAll collects the shared bag and flushes the guards. It counts the bags that it finds, and if
// there are many it leaves the rest in the shared bag.
func (g *Guard) flushAll() (all bool, bags int) {
	if d := g.domain; d.shared.size() > 0 {
		if nested := d.EnterLong(); nested != nil { // g must keep its protections
			nested.collectSharedBag()
			nested.Leave()
		}
	}
	g.flush()
	all = g.local.BorrowEach((*Guard).isDirty, func(idle *Guard) {
		if len(idle.bag) > 0 {
			bags++
			if bags > mostBagsScannedApart {
				idle.moveToSharedBag()
			}
		}
		idle.flush()
	})
	return all, bags
}

func (g *Guard) collectAndFlush() {
	g.collect()
	g.flushCaches()
}

// reclaimUntil repeats reclaimAll for as long as that frees much, since an agent may free only so much at a time. It frees
// no more than there was after the first round, and stops sooner if that is enough.
func (g *Guard) reclaimUntil(isEnough func() bool) (all bool) {
	const much = 1024
	guards := &g.domain.guards
	for goal := int64(math.MaxInt64); ; goal = min(goal, guards.Sum(retired)) {
		before := guards.Estimate(freed)
		all = g.reclaimAll()
		if now := guards.Estimate(freed); now-before < much || now >= goal || isEnough() {
			return all
		}
	}
}

func neverEnough() bool { return false }

// reclaimPatiently gives preempted operations a few time slices to finish, if there is
// much to gain. The nodes in one guard can lie on thousands of pages, none of which
// Trim could then return.
func (g *Guard) reclaimPatiently(deadline *patience.Deadline) {
	const much = 16 << 20
	if g.reclaimUntil(neverEnough) || g.domain.space.Committed() < much {
		return
	}
	for g.awaitOthers(deadline) && !g.reclaimAll() && deadline.Yield() {
	}
	g.reclaimUntil(neverEnough) // under epochs, the last one to finish held up the others' garbage
}
