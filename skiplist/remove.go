package skiplist

import (
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// mark marks link, and returns what it then holds and whether this call did it.
func mark(g *reclaim.Guard, link *reclaim.Link, flagged bool) (w tagged.Word, won bool) {
	for {
		old := link.Load()
		if old.Marked() {
			return old, false
		}
		w = old.WithMark()
		if flagged {
			w = w.WithFlag()
		}
		if g.CompareAndSwap(link, old, w) {
			return w, true
		}
	}
}

// markUpper marks a node's links above level 0. Going down means that an unmarked
// link on any level shows a live node, and that a search which starts again because
// of a mark cannot come down onto the same node.
func (m *Map[K, V]) markUpper(g *reclaim.Guard, n reclaim.Node) {
	for level := heightOf(n) - 1; level > 0; level-- {
		mark(g, m.links.At(n, level), false)
	}
}

// remove removes the node that the last search found, unless someone else does.
func (e *edit[K, V]) remove() bool {
	removed, _ := e.removeAlongTrail()
	return removed
}

// removeAlongTrail also reports whether the trail's nodes are still protected.
func (e *edit[K, V]) removeAlongTrail() (removed, trailHolds bool) {
	m, g := e.m, e.g
	n := g.Node(e.at.curr)
	m.markUpper(g, n)
	if _, won := mark(g, m.links.At(n, 0), false); !won { // linearization point
		return false, true
	}
	g.Count(-1)

	height, unlinked := heightOf(n), 0
	for level := height - 1; level >= 0; level-- {
		if g.CompareAndSwap(e.gap(level).link, e.at.curr, bare(m.links.At(n, level).Load())) {
			unlinked++
		}
	}
	release(g, e.at.curr, unlinked)
	if unlinked < height {
		m.repair(g, e.key, nil)
	}
	return true, unlinked == height
}

// repair is a search on which a marked node with this key depends to be unlinked.
// If the comparator panics, the job is done the slow way, which needs none.
func (m *Map[K, V]) repair(g *reclaim.Guard, key K, trail *path) {
	done := false
	defer func() {
		if !done {
			m.sweep(g)
		}
	}()
	m.search(g, key, 0, trail)
	done = true
}

// sweep walks every level from end to end, and so unlinks every marked node.
func (m *Map[K, V]) sweep(g *reclaim.Guard) {
	for level := range int(m.top.Load()) + 1 {
		for link, side := &m.head[level], 0; ; side ^= 1 {
			curr := m.follow(g, link, level, levelSlot(level, side))
			if curr.Marked() {
				link = &m.head[level]
			} else if curr.IsNil() {
				break
			} else {
				link = m.links.At(g.Node(curr), level)
			}
		}
	}
}
