package reclaim

import (
	"runtime"
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/patience"
)

// A crowd is the operations that are making room.
//
// Making room reads every guard. It can also cost a goroutine its processor: in a wait, in a heavy fence or in Go's allocator.
// If a server has a backlog, that goroutine then keeps its guard until the whole backlog has had a turn. So each insert would
// make the next one slower, and the server would never catch up.
//
// So the crowd has a limit. An insert that finds no room, and the crowd at its limit, is refused. It waits for the crowd only once it has
// let go of its guard. Those in the crowd make room for it, by working in larger instalments.
//
// Only a layout that keeps a reserve has the limit. Another may keep its guard between two inserts, as a list's cursor does.
//
// These numbers only choose when to refuse, so they are not steps for the explorer.
type crowd struct {
	size     atomic.Int32
	refusals atomic.Int64 // see countRefusal
}

func (c *crowd) join() *crowd {
	c.size.Add(1)
	return c
}

func (c *crowd) leave() { c.size.Add(-1) }

// crowdLimit is more operations than can be running, and few enough that a scan of their guards is short.
func (d *Domain) crowdLimit() int { return 64 + 2*d.budget.processors }

func (d *Domain) isCrowded() bool { return int(d.crowd.size.Load()) >= d.crowdLimit() }

// hasBacklog reports whether one operation should make room for many.
func (d *Domain) hasBacklog() bool {
	return 2*int(d.crowd.size.Load()) >= d.crowdLimit() || d.hasManyGuards()
}

// hasManyGuards reports whether a sum over the guards takes too long for each insert to pay. A crowd alone does not cause that, but
// thousands of open callbacks do.
func (d *Domain) hasManyGuards() bool { return d.guards.Len() > 4*d.crowdLimit() }

// leastInstalment returns the bytes of pages that compaction should empty at once.
func (d *Domain) leastInstalment() int {
	if d.hasBacklog() {
		return 1 << 20
	}
	return 0
}

// isCrowdedOut reports whether a demand that has found no room should be refused. One that is promised room never is.
// Nor is one whose operation has just restarted.
func (g *Guard) isCrowdedOut(d demand) bool {
	domain := g.domain
	if !domain.isCrowded() || d.keepsSizes || !domain.layout.KeepsReserve || domain.layout.Evict != nil {
		return false
	}
	hasRestarted := g.shortfall.restarts > 0 && g.shortfall.operation == g.local.OwnSequence()
	return !hasRestarted && domain.liveBytes() >= domain.space.Cap()/2 && !g.isDueAnAttempt
}

// isHeldUp reports whether making room may have failed because other operations have yet to get their turn on a processor.
func (g *Guard) isHeldUp() bool {
	if !g.domain.layout.KeepsReserve {
		return false
	}
	for other := range g.othersExcept((*Guard).isInUsersCode) {
		if operation, running := other.Running(); running && other.isStalledIn(operation) {
			return true
		}
	}
	return g.domain.isCrowded()
}

// giveWay follows a refusal that is due to other operations. The caller will probably remove something and try again. If it kept
// its processor, it could empty the structure before those operations had let go of their memory.
func (g *Guard) giveWay(deadline patience.Deadline) {
	if !deadline.HasYielded() {
		g.count(waits, 1)
	}
	g.local.AfterRelease(func() { g.domain.awaitCrowd(deadline) })
}

// awaitCrowd yields at least once. Behind a backlog, one yield can outlast the deadline, and the crowd needs a few turns.
func (d *Domain) awaitCrowd(deadline patience.Deadline) {
	const leastTurns = 8
	for turns := 0; turns == 0 || d.isCrowded() && (turns < leastTurns || !deadline.HasPassed()); turns++ {
		if !deadline.Yield() {
			runtime.Gosched()
		}
	}
}
