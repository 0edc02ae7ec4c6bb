package reclaim

import "sync/atomic"

// Counted nodes that keep their links when they are removed form chains. One reference to the first node of a chain then
// pins all that is removed later. The reference may wait in an idle guard, which a flush mends. Or a stalled operation may
// hold it, which only a [Cleaner] can mend.

// chains only decides when work is done, so its numbers are not steps for the explorer.
type chains struct {
	garbage   atomic.Int64 // the nodes that freeChains last failed to free
	cleanedAt atomic.Int64 // the count of retired nodes at the last CleanUp
}

// freeChains reclaims whenever the garbage has doubled.
func (g *Guard) freeChains() {
	d := g.domain
	garbage, before := d.unreclaimed(), d.chains.garbage.Load()
	// Up to twice the least may simply lie in bags. Those share one budget, however many they are.
	const smallestNode = 16
	least := min(int64(mostBagNodes*min(d.guards.Len(), d.budget.processors)), max(d.budget.total.Load()/smallestNode/2, mostBagNodes))
	const fewest, budgetPerNode = mostBagNodes / 16, 128
	if d.budget.isSmall() {
		least = fewest
	} else if d.budget.most > 0 { // new nodes would fill the gaps in a long chain's pages, and so keep those from other sizes
		least = min(least, max(d.budget.most/budgetPerNode, fewest))
	}
	if garbage > 2*max(before, least) {
		d.chains.garbage.Store(garbage/2 + least) // others join in only after some more, in case this goroutine stalls
		retiredBefore := d.guards.Sum(retired)
		g.reclaimAll()
		// What others have retired meanwhile must not raise the next threshold, or that could grow for ever.
		d.chains.garbage.Store(max(retiredBefore-d.guards.Sum(freed), 0))
	} else if garbage < before {
		d.chains.garbage.Store(garbage)
	}
}

// shortenChains follows a flush of all guards. A Cleaner's node may be retired in one guard, and lose its last reference in another.
func (g *Guard) shortenChains() {
	d := g.domain
	cleaner, cleans := g.agent.(Cleaner)
	if !cleans || d.unreclaimed() == 0 {
		return
	}
	g.flushAll()
	if now := d.guards.Sum(retired); d.unreclaimed() > 0 && d.chains.cleanedAt.Swap(now) != now {
		if nested := d.EnterLong(); nested != nil { // g must keep its protections
			nested.agent.(Cleaner).CleanUp()
			nested.Leave()
			g.flushAll()
			g.flushAll()
		}
	}
	if d.unreclaimed() > 0 {
		cleaner.Sweep()
		g.flushCaches()
	}
}
