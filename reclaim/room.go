package reclaim

import (
	"errors"

	"github.com/offheap/offheap/internal/machine/patience"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/internal/percpu"
)

// Running out of memory has two phases.
//
//  1. An allocation runs with the operation's protections held. It flushes garbage once, and never waits. If it fails
//     all the same, it leaves its shortfall with the guard.
//  2. Restart runs with no protections. It recycles empty pages, and then asks the structure for one instalment of
//     compaction, shrinking or eviction. If that is not enough, it waits for the operations that hold memory.
//
// The work of both follows the size of the allocation, and not that of the structure. A backlog changes
// that a little; see [crowd].

// A demand is the memory that one allocation needs.
type demand struct {
	class      int // of the slab, or noSlot
	runs       int // bytes that come straight from the pool: blocks, or a table's pages
	longestRun int
	replaces   int // the bytes of the node that it takes the place of
	// keepsSizes says that the allocation needs nothing but what freeing that node will give back.
	keepsSizes bool
}

const noSlot = -1

func (g *Guard) slotSize(d demand) int {
	if d.class == noSlot {
		return 0
	}
	return g.slab.SizeOf(d.class)
}

func (g *Guard) sizeOf(d demand) int { return g.slotSize(d) + d.runs }

// A shortfall is a demand that could not be met, with what its operation has done about that.
type shortfall struct {
	demand
	// lacked is the bytes that were lacking when the allocation failed. An operation that needs several nodes has discarded
	// the others by the time that it makes room, so less seems to be lacking then.
	lacked    int
	operation percpu.Sequence
	isOpen    bool // Restart has yet to see it
	isFinal   bool // making room would be in vain
	// isCrowdedOut says that it is final only because too many other operations are making room.
	isCrowdedOut bool
	restarts     int
	hadRoom      bool // eviction made room, which another operation may then have taken
	deadline     patience.Deadline
	// retiredByOthers is the count of those nodes as the first Restart began.
	retiredByOthers int64
}

// mostRestarts allows for an insert of several allocations, and for other goroutines taking the room that was made.
const mostRestarts = 8

// obtain is the first phase. It calls alloc once the reserve allows that. If alloc fails it must keep nothing.
func (g *Guard) obtain(d demand, alloc func() error) error {
	space := g.domain.space
	g.shortfall.isOpen = false
	if err := space.CheckFits(vm.RoundUp(g.slotSize(d)) + d.runs); err != nil {
		return err
	}
	if g.quota < smallQuota { // it may date from a burst
		g.updateQuota()
	}
	for flushed := false; ; flushed = true {
		verdict, err := g.admit(d), space.ErrAtCap()
		if verdict == admitted && (flushed || !g.wouldTakeAnothersPage(d)) {
			if err = alloc(); !errors.Is(err, memory.ErrFull) {
				g.markDirty()
				g.noteAllocation(d)
				return err
			}
		}
		if isCrowdedOut := !flushed && verdict != refused && g.isCrowdedOut(d); flushed || verdict == refused || isCrowdedOut {
			g.noteShortfall(d, verdict == refused || isCrowdedOut)
			g.shortfall.isCrowdedOut = isCrowdedOut
			return err
		}
		g.flushFor(d)
	}
}

func (g *Guard) flushFor(d demand) {
	defer g.domain.crowd.join().leave()
	g.reclaimAll()
	g.recycleEmptyPages(g.sizeOf(d), whileProtecting)
}

// checkBlockSize refuses a length for which no room could be made.
func (g *Guard) checkBlockSize(length int) error {
	g.shortfall.isOpen = false
	return memory.CheckBlockSize(length)
}

func (g *Guard) noteShortfall(d demand, isFinal bool) {
	s := &g.shortfall
	if now := g.local.OwnSequence(); s.operation != now {
		*s = shortfall{operation: now}
	}
	if s.demand, s.isOpen, s.isFinal = d, true, isFinal; !isFinal {
		s.lacked = g.lacking(d)
	}
}

// Restart is for an operation whose last allocation failed. If that found memory full, Restart ends every protection,
// which under some schemes is what keeps memory from being freed. It makes what room it can, and reports true: search
// again, and allocate again. It reports false, and does nothing, if the allocation failed for another reason, or if it has
// done all that it could in this operation.
//
// It may wait some tens of milliseconds, for other operations that hold memory, or a second if the layout has Evict.
// After a refusal, [Guard.Leave] may wait for them too.
// Unpublished nodes must be discarded before the call, unless a link names them and the layout has no [Mover].
func (g *Guard) Restart() bool {
	s := &g.shortfall
	if !s.isOpen {
		return false
	}
	if s.isOpen = false; s.isFinal || s.restarts >= mostRestarts && !g.wasOvertaken(s) {
		g.refuse(s)
		return false
	}
	if step.Debug {
		defer g.checkRestart()()
	}
	g.Renew()
	working := *s // a move may allocate, and so have a shortfall of its own
	if working.restarts++; working.restarts == 1 {
		working.retiredByOthers = g.retiredByOthers()
	} else if working.restarts > mostRestarts {
		working.deadline.Yield()
	}
	defer g.domain.crowd.join().leave()
	var worthMore bool
	if g.domain.layout.Evict == nil {
		worthMore = g.makeRoom(&working)
	} else {
		worthMore = g.makeRoomByEviction(&working)
		working.hadRoom = worthMore
	}
	if !worthMore {
		working.restarts = max(working.restarts, mostRestarts)
	}
	if working.deadline.HasYielded() && !s.deadline.HasYielded() {
		g.count(waits, 1)
	}
	*s, s.operation = working, g.local.OwnSequence()
	return true
}

func (g *Guard) refuse(s *shortfall) {
	g.countRefusal()
	if !s.isFinal {
		g.noteFull(s.demand, s.lacked)
	}
	if s.isCrowdedOut || !s.isFinal && g.isHeldUp() {
		g.giveWay(s.deadline)
	}
}

// countRefusal also sees to it that a run of quick refusals comes to an end.
func (g *Guard) countRefusal() {
	const refusalsPerAttempt = 256
	g.count(refusals, 1)
	count := g.local.Counters[refusals].Load()
	if g.domain.hasManyGuards() { // few guards then last for that many refusals
		count = g.domain.crowd.refusals.Add(1)
	}
	g.isDueAnAttempt = (count+1)%refusalsPerAttempt == 0
}

// wasOvertaken reports whether an overwrite may have lost the reserve to other overwrites. They only borrow it, so this one may
// go on until its deadline. So may an insert that has evicted for another's benefit.
func (g *Guard) wasOvertaken(s *shortfall) bool {
	if !s.keepsSizes && !s.hadRoom || s.deadline.HasPassed() {
		return false
	}
	for range g.othersAtWork() {
		return true
	}
	return g.retiredByOthers() != s.retiredByOthers
}

func (g *Guard) retiredByOthers() int64 {
	return g.domain.guards.Estimate(retired) - g.local.Counters[retired].Load()
}

// makeRoom is the second phase. It reports whether it is worth being called again.
func (g *Guard) makeRoom(s *shortfall) bool {
	recycle := func() (enough bool) { return g.recycleFor(s.demand, g.until(&s.deadline)) }
	defer g.forgetFull(s)
	if g.domain.pool.IsBusy() { // the counts of memory are in flux, and the page that is being added may serve here too
		g.awaitOthers(&s.deadline)
	}
	// The first failure may only be due to garbage. A later one is believed, even if there now seems to be room.
	hasRoom := recycle()
	if hasRoom && (s.restarts == 1 || s.lacked <= 0) {
		return true
	}
	if g.owesReserve(s.demand) { // compaction cannot help, and shrinking by all that is lacking would be a long pause
		g.shrink(smallPage)
		return false
	}
	if g.payInstalment(s) {
		if !recycle() {
			g.awaitOthers(&s.deadline) // they may have the rest of the work in hand, or what was moved
		}
		return true
	}
	return hasRoom || (s.keepsSizes || g.domain.heldBytes() >= g.lacking(s.demand)) && g.awaitOthers(&s.deadline)
}

// recycleFor frees garbage and empty pages, and reports whether that is enough for a demand.
func (g *Guard) recycleFor(d demand, isOver periodCheck) bool {
	isEnough := func() bool { return g.lacking(d) <= 0 }
	g.reclaimUntil(isEnough)
	g.recycleEmptyPages(g.lacking(d), isOver)
	return isEnough()
}

// owesReserve reports whether a demand is held back by what the reserve has lent to earlier inserts, which only removals repay.
func (g *Guard) owesReserve(d demand) bool {
	r, size := &g.domain.reserve, g.sizeOf(d)
	return r.fullBytes.Load() > 0 && r.isSmall(d, size) && g.lackingInPool(d) <= 0 &&
		g.lackingForReserve(d)-g.domain.heldBytes() > size+smallPage
}

// lacking returns the bytes that must come free before a demand is met. If it is the kernel that refuses, that is none.
func (g *Guard) lacking(d demand) int { return max(g.lackingInPool(d), g.lackingForReserve(d)) }

func (g *Guard) lackingInPool(d demand) int {
	bytes := d.runs
	if d.class != noSlot {
		if available, _ := g.nodes.Available(d.class); available < g.slotSize(d)*g.slab.SlotsAtOnce(d.class) {
			bytes += g.slab.LeastPage(d.class)
		}
	}
	return bytes - g.domain.pool.Room()
}

// smallPage bounds the work that a small insert does merely for the reserve's sake.
const smallPage = 128 << 10

// payInstalment asks the structure for work that gains about what a demand lacks. It reports false if there was none to do.
func (g *Guard) payInstalment(s *shortfall) bool {
	bytes := g.lacking(s.demand)
	if bytes <= 0 {
		bytes = s.lacked
	}
	shrunk := g.shrink(bytes)
	if shrunk && s.restarts == 1 {
		return true
	}
	// A large structure has large pages. The reserve counts their slack as room already, so to empty one merely for
	// the reserve's sake would gain little for a long pause.
	if g.domain.reserve.bytes > 0 && g.lackingInPool(s.demand) <= 0 && g.slab.PageBytes() > max(smallPage, bytes) {
		return shrunk
	}
	if shrunk {
		g.reclaimAll() // compaction needs the slots that shrinking has given up
	}
	return g.compactFor(bytes) || shrunk
}

// shrink calls the layout's Shrink. The nodes that this frees make room for an insert, as removals from a full structure do.
func (g *Guard) shrink(bytes int) bool {
	d := g.domain
	if d.layout.Shrink == nil {
		return false
	}
	before := d.liveBytes()
	shrunk := d.layout.Shrink(bytes)
	if shrunk && d.liveBytes() < before && d.reserve.bytes >= leastReserveToLend*vm.PageSize {
		d.reserve.allowUpTo(before)
	}
	return shrunk
}
