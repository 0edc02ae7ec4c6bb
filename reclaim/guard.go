package reclaim

import (
	"sync/atomic"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/internal/percpu"
	"github.com/offheap/offheap/tagged"
)

// A Guard is one operation's access to a [Domain]. One goroutine at a time uses
// it, from [Domain.Enter] to [Guard.Leave]; after that it is idle, until it serves
// another operation.
type Guard struct {
	// Any goroutine may read these. The rest is for whoever holds or borrows the guard.
	local   percpu.Local[Guard]
	cleanAt percpu.Counter // see isDirty

	// Copies of the domain's fields, which save the fast paths a load.
	reads    Reads // the scheme's, unless the operation is intercepted
	slab     *memory.Slab
	heap     *memory.Heap
	classes  []class
	nodeSize int     // of every node, or zero if nodes differ or have blocks
	largest  uintptr // the size of the largest shape
	domain   *Domain

	agent       Agent
	protector   Protector   // nil unless the agent is one
	counter     LinkCounter // likewise
	initializer Initializer // likewise
	holder      Holder      // likewise
	leave       func()      // the agent's Leave, if it has one

	bag           []tagged.Index // retired, and not yet given to the agent
	bagSize, room int            // in bytes: in all, and left
	nodeShare     int            // the least room that a node takes, which bounds their number
	quota         int            // of the budget

	hasRead percpu.Sequence   // the last operation to have had its FirstRead
	paused  uint64            // the last to Pause, which any goroutine may read
	scratch tagged.Cell       // gives Protect something to read in Hold
	hook    func(tagged.Word) // set while the operation is intercepted
	slots   [MaxSlots]uint64  // announcements, which any goroutine may read

	rules *rules // nil unless the build checks them

	nodes, blocks  memory.Cache
	replaced       tagged.Index // see Replacing
	replacedIn     percpu.Sequence
	shortfall      shortfall     // of the last allocation that found memory full
	isDueAnAttempt bool          // to make room, even if that seems to be in vain
	owed           int           // the bytes of draining pages to sweep as the operation ends
	stalled        atomic.Uint32 // the last operation that another has waited for in vain; any goroutine may write it
	panicDue       *codec.Panic  // a marshaller's, which goes on once the operation has ended

	_ cacheline.Pad // keeps the next guard off these cache lines
}

func (d *Domain) newGuard() (*Guard, *percpu.Local[Guard]) {
	if g := d.dormant.pop(); g != nil {
		g.resetBag()
		return g, &g.local
	}
	g := &Guard{
		reads: d.reads, slab: d.slab, heap: d.heap, classes: d.classes, nodeSize: d.nodeSize, domain: d,
		nodes: d.slab.NewCache(0), blocks: d.heap.Slab.NewCache(0), quota: -1,
	}
	for _, c := range d.classes {
		g.largest = max(g.largest, c.size)
	}
	if step.Debug {
		g.rules = &rules{slots: make([]holding, d.layout.Slots)}
	}
	g.resetBag()
	g.agent = d.newAgent(g)
	g.protector, _ = g.agent.(Protector)
	if g.protector == nil && (d.reads == EveryRead || d.reads == FirstRead) {
		panic("reclaim: the scheme's Reads needs an agent with a Protect method")
	}
	g.holder, _ = g.agent.(Holder)
	g.counter, _ = g.agent.(LinkCounter)
	g.initializer, _ = g.agent.(Initializer)
	if leaver, ok := g.agent.(Leaver); ok {
		g.leave = leaver.Leave
		g.local.OnRelease(g.leave)
	}
	return g, &g.local
}

// Enter begins an operation, which must end with [Guard.Leave]. It returns nil
// once the domain is closed. Operations may nest, and may move between goroutines.
func (d *Domain) Enter() *Guard { return d.nonNil().guards.Acquire() }

// EnterLong is Enter for an iterator or a cursor. It is slower, but does not keep
// the processor's garbage and cache out of reach for as long as it lasts.
func (d *Domain) EnterLong() *Guard {
	g := d.nonNil().guards.AcquireLong()
	if g != nil {
		g.Pause()
	}
	return g
}

// Leave ends the operation and every protection that it had.
func (g *Guard) Leave() { g.local.Release() }

// leaveSlowly runs once, in place of g.leave, for an operation that asked for it.
func (g *Guard) leaveSlowly() {
	g.local.OnRelease(g.leave)
	g.hook, g.reads = nil, g.domain.reads
	g.Renew()
	due, returned := g.panicDue, false
	g.panicDue = nil
	defer func() {
		if !returned { // a marshaller or a comparator has panicked, so the call that this is part of will not go on
			g.owed = 0
			g.local.Release()
		}
	}()
	if due.Pending() {
		due.Resume()
	} else if g.owed > 0 {
		g.payOwed()
	}
	returned = true
}

// Renew ends every protection, as leaving and entering again would, but cannot fail.
func (g *Guard) Renew() {
	if step.Debug {
		g.running()
	}
	if g.leave != nil {
		g.leave()
	}
	g.local.Renew()
}

// Closed reports whether the domain was closed since the operation began. Memory
// stays valid until Leave regardless.
func (g *Guard) Closed() bool { return g.domain.Closed() }
