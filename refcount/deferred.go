package refcount

import (
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/hazards"
	"github.com/offheap/offheap/internal/machine/scratch"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Deferred returns deferred reference counting (Daniel Anderson, Guy Blelloch and Yuanhao Wei, "Concurrent
// Deferred Reference Counting with Constant-Time Overhead", 2021). It serves every structure that [Scheme] does.
//
// Links are counted, but a reader only announces its node, as with hazard pointers. When a link goes, its
// reference is not dropped until a scan finds that nobody announces the node. So garbage comes in batches, and a
// stalled reader pins its own batch too. In a structure that walks removed nodes, it pins the chain behind each,
// unless the layout has SkippingLinks. Then the links of retired nodes are made to skip other retired nodes (Anders
// Gidenstam, Marina Papatriantafilou, Håkan Sundell and Philippas Tsigas, "Efficient and Reliable Lock-Free Memory
// Reclamation Based on Reference Counting", 2005), and a stalled reader pins a bounded number.
//
// Unlike Anderson's scheme, this one is lock-free and not wait-free, and one scan can free a whole chain of removed nodes.
// A scheme that wraps it must pass on [reclaim.Adapter], and cannot wrap its agents.
func Deferred() reclaim.Scheme { return deferred{} }

type deferred struct {
	walks bool // removed nodes keep their links
}

func (deferred) For(layout reclaim.Layout) reclaim.Scheme { return deferred{!mayCutLinks(layout)} }

func (s deferred) Traits() reclaim.Traits {
	traits := reclaim.Traits{Name: "refcount-deferred", Reads: reclaim.Announced, Header: 8, ProtectsRemoved: true, KeepsLinked: true}
	if s.walks {
		traits.Reads = reclaim.EveryRead
	}
	return traits
}

func (s deferred) Attach(d *reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	if s.walks {
		return attachWalkers(d)
	}
	if !mayCutLinks(d.Layout()) {
		panic("refcount: a scheme that wraps Deferred must pass on its method For")
	}
	return func(g *reclaim.Guard) reclaim.Agent {
		return &deferrer{counts: counts{g}, Scanner: hazards.NewScanner(d, hazards.InSlots)}
	}
}

// A deferrer is one guard's agent. Each node that it is given to collect stands for one reference.
type deferrer struct {
	counts
	hazards.Scanner
	scans   *scans         // nil unless removed nodes keep their links
	orphans []tagged.Index // references from freed nodes, which need a scan of their own
	spare   []tagged.Index // empty, and takes turns with orphans
	dying   []tagged.Index
}

// Allocated gives a new node a reference that is deferred at once, so it lasts as long as the announcement.
func (a *deferrer) Allocated(slot int, node tagged.Index) {
	a.unclaim(node, 1)
	a.guard.Hold(slot, tagged.To(node))
	a.guard.Defer(node)
}

func (a *deferrer) Init(link *tagged.Cell, next tagged.Word) {
	old := link.Load()
	a.countLink(next)
	link.Init(next)
	a.uncountLink(old)
}

func (a *deferrer) Store(link *tagged.Cell, next tagged.Word) {
	a.countLink(next)
	a.uncountLink(link.Swap(next))
}

func (a *deferrer) CompareAndSwap(link *tagged.Cell, old, next tagged.Word) bool {
	if old.Index() == next.Index() { // only a mark or a tag changes
		return link.CompareAndSwap(old, next)
	}
	a.countLink(next)
	swapped := link.CompareAndSwap(old, next)
	if !swapped {
		old = next
	}
	a.uncountLink(old)
	return swapped
}

func (a *deferrer) Retire(node tagged.Index) {
	if a.scans == nil {
		for link := range a.guard.LinksOf(node) {
			a.uncountLink(link.Swap(cut))
		}
	}
}

func (a *deferrer) countLink(w tagged.Word) {
	if !w.IsNil() {
		a.acquire(w.Index(), 1)
	}
}

// uncountLink defers a reference. But one that came from a stale read may be to a free node, whose page could have
// another use by the time of a scan. That one goes at once.
func (a *deferrer) uncountLink(w tagged.Word) {
	if w.IsNil() {
		return
	}
	for count := a.count(w.Index()); ; {
		old := count.Load()
		if old&claimed == 0 {
			a.guard.Defer(w.Index())
			return
		}
		if count.CompareAndSwap(old, old-reference) {
			return
		}
	}
}

// Holds implements [reclaim.Holder].
func (a *deferrer) Holds() bool { return len(a.orphans) > 0 || a.Scanner.Holds() }

// Collect drops the references to nodes that nobody announces. Of several to one that is announced, it keeps one.
//
// A chain's orphans wait for the next call. If two guards scanned again at once, each could outdate the other's
// scan, and free only one node with its own.
func (a *deferrer) Collect(references []tagged.Index) {
	for len(references) > 0 || a.IsDue(a.orphans) {
		orphans := a.orphans
		a.orphans = a.spare
		scan := a.scans.begin()
		asm.HeavyFence()
		a.Read()
		a.scans.end()
		a.Sift(func(nodes ...tagged.Index) {
			for _, node := range nodes {
				a.drop(node, scan)
			}
		}, references, orphans)
		references, a.spare = nil, scratch.Fit(orphans[:0], 8<<10)
		if a.scans != nil || len(a.orphans) == 0 {
			return
		}
	}
}

// drop drops a reference that a scan has cleared, and frees what dies of that.
func (a *deferrer) drop(node tagged.Index, scan uint32) {
	for {
		if died, outdated, isListed := a.scans.decrement(a.count(node), scan); died {
			for link := range a.guard.LinksOf(node) {
				switch next := link.Load().Index(); {
				case next == tagged.Nil:
				case outdated:
					a.orphans = append(a.orphans, next)
				case !a.Keeps(next):
					a.dying = append(a.dying, next)
				}
			}
			if isListed {
				a.count(node).Add(-listed) // whoever takes its entry frees it now
				if hasDied := &a.scans.listedHasDied; !hasDied.Load() {
					hasDied.Store(true)
				}
			} else {
				a.guard.Free(node)
			}
		}
		if len(a.dying) == 0 {
			return
		}
		node, a.dying = a.dying[len(a.dying)-1], a.dying[:len(a.dying)-1]
	}
}
