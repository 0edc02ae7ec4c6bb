package refcount

import (
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/scratch"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A stalled reader pins a retired node, and that node's link pins the next:
//
//	reader ─► retired ─► retired ─► retired ─► live
//	reader ─► retired ───────────────────────► live     after CleanUp
//
// This file has Gidenstam's cure. Each agent keeps the nodes that it has retired in a deletion list, which all others can
// read. So any agent can make their links skip, even while the list's owner is stalled. The chain can grow without bound only
// behind an operation that stalls between unlinking a node and retiring it.
//
// Unlike in the paper, a list's entry keeps a node's memory but not its links. So one scan still takes a whole chain apart:
//
//	header                       who changes it next
//	count > 0                    Retire
//	count > 0, listed            the scan that drops the last reference
//	claimed, listed              the same scan, once it has read the node's links
//	claimed                      the list's owner, which frees the node

// listed is the bit of a header that says that its node is retired, and in a deletion list.
const listed = 1 << 31

// A deletionList has one writer. Its entries are in the order of their retirement, and nil from the end on.
type deletionList struct {
	entries atomic.Pointer[[]uint64] // replaced to change its length
	len     int
	old     int // the entries that have outlived a scan
	credit  int // the old entries that the work since their last look would pay for
	dead    []tagged.Index
}

const leastEntries = 64

func (l *deletionList) all() []uint64 {
	if entries := l.entries.Load(); entries != nil {
		return *entries
	}
	return nil
}

func (l *deletionList) add(node tagged.Index) {
	if l.len == len(l.all()) {
		l.resize()
	}
	step.Publish(&l.all()[l.len], uint64(node))
	l.len++
}

func (l *deletionList) resize() {
	entries := make([]uint64, max(2*l.len, leastEntries))
	copy(entries, l.all()[:l.len])
	l.entries.Store(&entries)
}

func (a *walker) Retire(node tagged.Index) {
	if a.skippingLinks > 0 {
		a.count(node).Add(listed)
		a.deletions.add(node)
	}
}

// Holds implements [reclaim.Holder].
func (a *walker) Holds() bool { return a.deletions.len > 0 || a.deferrer.Holds() }

// Collect also frees the dead nodes of the deletion list. Thousands of resting readers may each keep a few nodes there.
// So it looks at the old entries only when new references pay for that, or when there are none.
func (a *walker) Collect(references []tagged.Index) {
	l := &a.deletions
	from := l.old
	if l.credit += len(references); l.credit >= l.old || len(references) == 0 {
		from, l.credit = 0, 0
	}
	a.deferrer.Collect(references)
	if from < l.len {
		a.prune(from)
	}
}

func (a *walker) prune(from int) {
	l := &a.deletions
	entries, kept := l.all()[:l.len], from
	for _, node := range entries[from:] {
		if a.count(tagged.Index(node)).Load()&listed == 0 {
			l.dead = append(l.dead, tagged.Index(node))
		} else {
			step.Publish(&entries[kept], node)
			kept++
		}
	}
	for i := kept; i < len(entries); i++ {
		step.Publish(&entries[i], 0)
	}
	const steady = 8 << 10
	if l.len, l.old = kept, kept; len(l.all()) > max(4*kept, steady) {
		l.resize()
	}
	// Only now, so that whoever has read an entry was running before its node was freed, and may touch the header.
	a.guard.Free(l.dead...)
	l.dead = scratch.Fit(l.dead[:0], steady)
}

// CleanUp implements [reclaim.Cleaner]. It is the paper's CleanUpAll. A link names a node that was retired later than its own,
// so going from the latest to the earliest keeps each walk short.
func (a *walker) CleanUp() {
	for g := range a.domain.Guards() {
		entries := g.Agent().(*walker).deletions.all()
		for i := len(entries) - 1; i >= 0; i-- {
			if node := tagged.Index(step.Observe(&entries[i])); node != tagged.Nil && a.acquireIfRetired(node) {
				a.cleanUpNode(node)
				a.guard.Defer(node)
			}
		}
	}
}

func (a *walker) acquireIfRetired(node tagged.Index) bool {
	for count := a.count(node); ; {
		old := count.Load()
		if old&(listed|claimed) != listed {
			return false
		}
		if count.CompareAndSwap(old, old+reference) {
			return true
		}
	}
}

const firstSlot, lastSlot, cleanUpSlots = 0, 1, 2

// cleanUpNode makes each skipping link of a retired node name the first node on its way that is not retired.
func (a *walker) cleanUpNode(node tagged.Index) {
	for n := range a.skippingLinks {
		link := a.nthLink(node, n)
		if link == nil {
			return
		}
		first := a.Protect(firstSlot, link)
		last := first
		for !last.IsNil() && a.count(last.Index()).Load()&listed != 0 {
			next := a.nthLink(last.Index(), n)
			if next == nil {
				break
			}
			last = a.Protect(lastSlot, next)
		}
		if last != first {
			a.CompareAndSwap(link, first, last)
		}
	}
}

// nthLink returns nil if the node has too few links.
func (a *walker) nthLink(node tagged.Index, n int) *tagged.Cell {
	for link := range a.guard.LinksOf(node) {
		if n--; n < 0 {
			return link
		}
	}
	return nil
}
