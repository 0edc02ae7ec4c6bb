package refcount

import (
	"iter"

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
//	claimed                      whoever takes its entry out of the list, and frees it

// listed is the bit of a header that says that its node is retired, and in a deletion list.
const listed = 1 << 31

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

// prune takes each entry out before it acts on it, since a sweep may be doing the same.
func (a *walker) prune(from int) {
	l := &a.deletions
	end := l.len
	l.len = from
	for i := from; i < end; i++ {
		if node := tagged.Index(step.Swap(l.entry(i), 0)); node != tagged.Nil {
			a.freeOrList(node)
		}
	}
	l.old = l.len
	l.shrink()
	a.freeDead()
}

// freeOrList takes over a node whose entry the caller has taken out of some list.
func (a *walker) freeOrList(node tagged.Index) {
	if a.isListed(node) {
		if a.deletions.add(node); !a.isListed(node) { // a sweep may have passed while the entry was out
			a.scans.listedHasDied.Store(true)
		}
	} else {
		a.dead = append(a.dead, node)
	}
}

// freeDead comes after their entries have gone. So whoever has read one was running before its node was freed, and may touch the header.
func (a *walker) freeDead() {
	a.guard.Free(a.dead...)
	a.dead = scratch.Fit(a.dead[:0], steadyEntries)
}

func (a *walker) isListed(node tagged.Index) bool { return a.count(node).Load()&listed != 0 }

// allEntries yields the entries of every guard's list with their nodes, each list from the latest to the earliest.
func (a *walker) allEntries() iter.Seq2[*uint64, tagged.Index] {
	return func(yield func(*uint64, tagged.Index) bool) {
		for g := range a.domain.Guards() {
			if !g.Agent().(*walker).deletions.backward(yield) {
				return
			}
		}
	}
}

// Sweep implements [reclaim.Cleaner]. Without it, a guard that rests would sit on every node that others pinned while it retired them.
func (a *walker) Sweep() {
	if !a.scans.listedHasDied.Swap(false) {
		return
	}
	for entry, node := range a.allEntries() {
		// By the time of the swap, the entry may name the same node in its next life.
		if !a.isListed(node) && step.CompareAndSwap(entry, uint64(node), 0) {
			a.freeOrList(node)
		}
	}
	a.freeDead()
}

// CleanUp implements [reclaim.Cleaner]. It is the paper's CleanUpAll. A link names a node that was retired later than its own,
// so going from the latest to the earliest keeps most walks short.
func (a *walker) CleanUp() {
	for _, node := range a.allEntries() {
		if a.acquireIfRetired(node) {
			a.cleanUpNode(node)
			a.guard.Defer(node)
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

// The slots after the first take turns in a walk.
const firstSlot, cleanUpSlots = 0, 4

// cleanUpNode makes each skipping link of a retired node name the first node on its way that is not retired. Thousands of nodes
// may lead into one long chain of another guard's list. So the walk splits the path: it makes each link that it passes skip one node.
func (a *walker) cleanUpNode(node tagged.Index) {
	for n := range a.skippingLinks {
		link := a.nthLink(node, n)
		if link == nil {
			return
		}
		first := a.Protect(firstSlot, link)
		last, behind := first, (*tagged.Cell)(nil)
		for turn := 0; !last.IsNil() && a.isListed(last.Index()); turn++ {
			next := a.nthLink(last.Index(), n)
			if next == nil {
				break
			}
			beyond := a.Protect(1+turn%(cleanUpSlots-1), next)
			if behind != nil {
				a.CompareAndSwap(behind, last, beyond)
			}
			last, behind = beyond, next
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
