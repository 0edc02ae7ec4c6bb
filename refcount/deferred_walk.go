package refcount

import (
	"sync/atomic"

	"github.com/offheap/offheap/internal/hazards"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Where removed nodes keep their links they form chains, and a scan for each node of a chain would never catch
// up. So a scan that frees a node also drops that node's references. For that it must know every node that a reader
// has in hand, but it reads one slot at a time, and a reader could dodge it:
//
//	scan:    reads slot 0: nothing                      reads slot 1: nothing
//	reader:  has a in slot 1       a ─► b in slot 0       empties slot 1
//
// So while a scan is reading, a reader counts each node that it announces, and defers that reference. A scan's heavy
// fence makes sure that it sees the announcement, or the reader sees the scan.

// scans counts those that have begun, in its high 32 bits, and in the low ones those that are still reading
// announcements. A nil one is for a layout without chains.
type scans struct {
	_     cacheline.Pad
	state tagged.Counter
	// listedHasDied says that a sweep may find something. It only decides when work is done, so it is no step for the explorer.
	listedHasDied atomic.Bool
	_             cacheline.Pad
}

const oneBegun, oneReading = 1 << 32, 1

// begin returns the scan's number.
func (s *scans) begin() uint32 {
	if s == nil {
		return 0
	}
	return uint32(s.state.Add(oneBegun+oneReading) / oneBegun)
}

func (s *scans) end() {
	if s != nil {
		s.state.Add(-oneReading)
	}
}

func (s *scans) anyIsReading() bool { return s.state.Load()%oneBegun != 0 }

// decrement is decrementAndClaim for a scan. It also reports whether the scan is too old to drop the node's own
// references: if a later one has dropped a reference to the node, readers may have come through that since this
// one read their slots. So the high half of a header has the number of the latest scan to lower its count.
// To be fooled by that, a scan would have to stall while two billion others began.
func (s *scans) decrement(header *tagged.Counter, scan uint32) (died, outdated, isListed bool) {
	if s == nil {
		return decrementAndClaim(header, 1), true, false
	}
	for {
		old, latest := header.Load(), scan
		if outdated = int32(uint32(old>>32)-scan) > 0; outdated {
			latest = uint32(s.state.Load() / oneBegun) // rather than keep a number that may only have wrapped
		}
		next := uint64(latest)<<32 | uint64(uint32(old)-reference)
		if died = uint32(old)&^listed == reference; died {
			next = claimed | old&listed
		}
		if header.CompareAndSwap(old, next) {
			return died, outdated, old&listed != 0
		}
	}
}

// A walker is a deferrer for such a layout. It has two cells for each slot, which take turns, since a structure may
// follow a link out of the node that the same slot protects.
type walker struct {
	deferrer
	domain *reclaim.Domain
	cells  []tagged.Counter // a node, below the operation's number
	turns  uint64           // a bit for each slot: which of its cells is in use
	// deletions is empty unless the layout has SkippingLinks.
	deletions     deletionList
	dead          []tagged.Index // out of their lists, and about to be freed
	skippingLinks int
	_             cacheline.Pad // keeps turns off the next agent's cache line
}

func attachWalkers(d *reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	shared := new(scans)
	return func(g *reclaim.Guard) reclaim.Agent {
		const padding = int(cacheline.Size) / 8 // keeps the cells off a neighbour's cache line
		cells := 2 * max(d.Layout().Slots, cleanUpSlots)
		return &walker{
			deferrer:      deferrer{counts: counts{g}, Scanner: hazards.NewScanner(d, announcedByWalker), scans: shared},
			cells:         make([]tagged.Counter, cells+2*padding)[padding:][:cells],
			domain:        d,
			skippingLinks: d.Layout().SkippingLinks,
		}
	}
}

func (a *walker) Protect(slot int, link *tagged.Cell) tagged.Word {
	before, operation := 2*slot+int(a.turns>>(slot&63)&1), uint64(a.guard.Operation())<<32
	a.turns ^= 1 << (slot & 63)
	for {
		w := link.Load()
		a.cells[before^1].StoreLight(operation | uint64(w.Index()))
		if link.Load() != w {
			continue
		}
		if a.scans.anyIsReading() {
			a.countLink(w)
			a.uncountLink(w)
		}
		a.cells[before].StoreLight(0)
		return w
	}
}

func announcedByWalker(g *reclaim.Guard, nodes []tagged.Index) []tagged.Index {
	if operation, running := g.Running(); running {
		cells := g.Agent().(*walker).cells
		for i := range cells {
			if cell := cells[i].Load(); uint32(cell>>32) == operation && tagged.Index(cell) != tagged.Nil {
				nodes = append(nodes, tagged.Index(cell))
			}
		}
	}
	return nodes
}
