package reclaim

import (
	"iter"
	"math"
	"slices"

	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/tagged"
)

// Compaction is paid for as the structure grows, as a collector's assists are. An allocation that takes memory from the
// pool, beside much slack, chooses some sparse pages to drain. From then on each allocation owes twice its size in slots
// of those pages, and pays as its operation ends. So the pages are empty before the new memory is used up.
const (
	// Nodes are worth moving once this part of their pages is slack. It costs about one move for
	// each slot that is gained, however little slack there is.
	slackToMove = 64
	// A Mover that looks at every node needs more to pay for that.
	slackToSearch = 16
	// leastDrain is the bytes of pages that pay for the flush at the end of a sweep.
	leastDrain = 256 << 10

	sweptPerAllocated = 2
)

func (d *Domain) movesByHints() bool { return d.layout.Mover != nil && d.layout.Mover.UsesHints() }

// noteAllocation follows an allocation that did not come straight from the guard's cache.
func (g *Guard) noteAllocation(d demand) {
	grown, owed := g.nodes.Grown+d.runs, 0
	g.nodes.Grown = 0
	byHints := g.domain.movesByHints()
	if byHints && g.slab.IsSweeping() {
		owed = g.sizeOf(d)
	} else if grown > 0 && (byHints || g.domain.quarantinesPages()) && g.hasSlackToSpare() {
		if owed = grown; byHints {
			g.drain(max(sweptPerAllocated*grown, leastDrain))
			owed = g.sizeOf(d)
		}
	}
	if owed > 0 {
		g.owe(owed)
	}
}

// drain begins a sweep, if there is anything to sweep.
//
// A page may still be draining after its sweep. Usually it waits for garbage in the guard of a preempted goroutine, and another sweep
// would be in vain. But a sweep can also miss a node. So those pages are swept again now and then, and whenever there is nothing else to try.
func (g *Guard) drain(bytes int) {
	const drainsPerRepeat = 256
	chosen := g.slab.Drain(max(bytes, g.domain.leastInstalment()))
	if g.domain.drains.Add(1)%drainsPerRepeat == 0 || chosen == 0 && !g.hasCompany() {
		g.slab.SweepAgain()
	}
}

func (g *Guard) hasSlackToSpare() bool {
	slack := g.slab.Slack()
	return slack > max(g.slab.Bytes()/slackToMove, leastDrain) || slack > 0 && g.slab.NearCap.Load()
}

func (g *Guard) owe(allocated int) {
	g.owed += sweptPerAllocated * allocated
	g.local.OnRelease(g.leaveSlowly)
}

// payOwed runs as an operation ends. It waits for nobody.
func (g *Guard) payOwed() {
	owed := g.owed
	if g.domain.movesByHints() && g.slab.IsSweeping() {
		if g.sweep(owed); !g.slab.IsSweeping() {
			g.reclaimAll() // one idle guard's bag and cache can have a slot on every page
		}
	}
	if !g.slab.IsSweeping() || g.domain.quarantine.Peek() != nil {
		g.recycleEmptyPages(owed, g.atOnce)
	}
	g.owed = 0
}

// compactFor is the instalment of an allocation that lacks so many bytes. It reports false if it has nothing to move. If
// memory is truly full it looks at no node.
func (g *Guard) compactFor(bytes int) bool {
	switch mover := g.domain.layout.Mover; {
	case mover == nil:
		return false
	case !mover.UsesHints():
		slack := g.slab.Slack()
		if slack < max(bytes, g.slab.Bytes()/slackToSearch) || g.slab.Drain(max(2*bytes, 2*g.slab.Bytes()/slackToSearch)) == 0 {
			return false
		}
		g.sweep(math.MaxInt)
		return true
	}
	if !g.slab.IsSweeping() {
		if g.slab.Survey(noSlot, 0).Unused < bytes {
			return false
		}
		if g.drain(2 * bytes); !g.slab.IsSweeping() {
			return false
		}
	}
	g.sweep(max(2*bytes, g.domain.leastInstalment()) + g.slab.PageBytes()) // only a whole page is a gain
	return true
}

// compactAll is for Trim.
func (g *Guard) compactAll() bool {
	if g.domain.layout.Mover == nil || g.slab.Survey(noSlot, 0).Unused <= g.slab.Bytes()/slackToMove {
		return false
	}
	g.slab.Drain(math.MaxInt)
	if g.slab.SweepAgain(); !g.slab.IsSweeping() {
		return false
	}
	g.sweep(math.MaxInt)
	return true
}

// sweep has the structure move what lies in the next so many bytes of draining pages. The guard protects nothing.
func (g *Guard) sweep(bytes int) {
	defer g.Renew()
	mover := g.domain.layout.Mover
	if !mover.UsesHints() {
		mover.Move(g, firstWords(g.slab.Sweep(bytes)))
		g.slab.EndSweep()
		return
	}
	// A large allocation could make the goroutine wait for Go's collector, and the pages of its slots would wait with it.
	const slotsAtOnce = 64
	slots := make([]memory.StaleSlot, 0, slotsAtOnce)
	for slot := range g.slab.Sweep(bytes) {
		if slots = append(slots, slot); len(slots) == slotsAtOnce {
			g.moveSlots(slots)
			slots = slots[:0]
		}
	}
	g.moveSlots(slots)
}

func (g *Guard) moveSlots(slots []memory.StaleSlot) {
	mover := g.domain.layout.Mover
	if byKey, ok := mover.(slotMover); ok {
		byKey.moveSlots(g, slots)
	} else if len(slots) > 0 {
		mover.Move(g, firstWords(slices.Values(slots)))
	}
}

func firstWords(slots iter.Seq[memory.StaleSlot]) iter.Seq[tagged.Word] {
	const mostLooks = 32 // a busy node could change for ever
	return func(yield func(tagged.Word) bool) {
		for slot := range slots {
			for last, looks := uint64(0), 0; looks < mostLooks; looks++ {
				now := slot.Word(0)
				if now == last {
					break
				}
				last = now
				if !yield(tagged.Word(now)) {
					return
				}
			}
		}
	}
}
