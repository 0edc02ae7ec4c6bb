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
// These numbers only choose when to refuse, so they are not steps for the explorer.
type crowd struct {
	size     atomic.Int32
	refusals atomic.Uint32 // see isDueAnAttempt
}

func (c *crowd) join() *crowd {
	c.size.Add(1)
	return c
}

func (c *crowd) leave() { c.size.Add(-1) }

// crowdLimit is more operations than can be running, and few enough that a scan of their guards is short.
func (d *Domain) crowdLimit() int { return 64 + 2*d.budget.processors }

func (d *Domain) isCrowded() bool { return int(d.crowd.size.Load()) >= d.crowdLimit() }

// mayHaveBacklog reports whether there are guards enough for a crowd.
func (d *Domain) mayHaveBacklog() bool { return d.guards.Len() >= d.crowdLimit() }

// hasManyGuards reports whether a sum over the guards takes too long for each insert to pay. A crowd alone does not cause that, but
// thousands of open callbacks do.
func (d *Domain) hasManyGuards() bool { return d.guards.Len() > 4*d.crowdLimit() }

// leastInstalment returns the bytes of pages that compaction should empty at once.
func (d *Domain) leastInstalment() int {
	if d.mayHaveBacklog() {
		return 1 << 20
	}
	return 0
}

// isCrowdedOut reports whether a demand that has found no room should be refused. One that is promised room never is.
// Nor is one whose operation has been in the crowd.
func (g *Guard) isCrowdedOut(d demand) bool {
	domain := g.domain
	if !domain.isCrowded() || d.keepsSizes || domain.layout.Evict != nil {
		return false
	}
	hasRestarted := g.shortfall.restarts > 0 && g.shortfall.operation == g.local.OwnSequence()
	return !hasRestarted && domain.liveBytes() >= domain.space.Cap()/2 && !g.isDueAnAttempt()
}

// isDueAnAttempt ends a run of refusals that have not tried to make room.
func (g *Guard) isDueAnAttempt() bool {
	const refusalsPerAttempt = 256
	if d := g.domain; d.hasManyGuards() { // few of them last for that many refusals
		return d.crowd.refusals.Add(1)%refusalsPerAttempt == 0
	}
	return (g.local.Counters[refusals].Load()+1)%refusalsPerAttempt == 0
}

// isHeldUp reports whether making room may have failed because other operations have yet to get their turn on a processor.
func (g *Guard) isHeldUp() bool {
	for other := range g.othersExcept((*Guard).isInUsersCode) {
		if operation, running := other.Running(); running && other.isStalledIn(operation) {
			return true
		}
	}
	return g.domain.isCrowded()
}

// giveWay follows a refusal that is due to other operations. The caller will probably remove something and try again. If it kept
// its processor, it could empty the structure before those operations had let go of their memory.
func (g *Guard) giveWay(s *shortfall) {
	if !s.deadline.HasYielded() {
		g.count(waits, 1)
	}
	g.local.AfterRelease(g.domain.awaitCrowd)
}

// awaitCrowd yields at least once. Behind a backlog, one yield can outlast the deadline, and the crowd needs a few turns.
func (d *Domain) awaitCrowd() {
	const leastTurns = 8
	var deadline patience.Deadline
	deadline.Yield()
	for turns := 1; d.isCrowded() && (turns < leastTurns || !deadline.HasPassed()); turns++ {
		if !deadline.Yield() {
			runtime.Gosched()
		}
	}
}
