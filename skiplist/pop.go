package skiplist

import (
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Marking the first node would not make PopMin linearizable: a smaller key could
// be inserted, and both keys be seen, between finding the node and marking it. So a
// pop first flags the head's link, as Fomitchev and Ruppert flag a predecessor
// ("Lock-Free Linked Lists and Skip Lists", 2004):
//
//	1. head ─flag─► a ────────────► b     nothing can be inserted before a
//	2. head ─flag─► a ─mark,flag──► b     a is removed, and it is the least
//	3. head ──────────────────────► b
//
// Anyone whom the flag obstructs takes steps 2 and 3. The flag on a's own link says
// that the node went to the pop, and not to a Delete or Store, which may still get
// there first. Only the popper releases level 0 of such a node, since a retired
// node's link would no longer tell it that it won.

// PopMin removes the least key and returns it with its value. It reports false if
// the map is empty. It is linearizable: no smaller key is present at the instant of
// the removal.
func (m *Map[K, V]) PopMin() (key K, value V, ok bool) {
	g := m.domain.Enter()
	if g == nil {
		return key, value, false
	}
	defer g.Leave()
	var backoff asm.Backoff
	for ; ; backoff.Wait() {
		first := g.Protect(ownSlot, &m.head[0])
		if first.IsNil() {
			return key, value, false
		}
		if first.Flagged() {
			m.finishPop(g, first)
		} else if g.CompareAndSwap(&m.head[0], first, first.WithFlag()) && m.finishPop(g, first.WithFlag()) {
			g.Count(-1)
			m.unlinkPopped(g, first)
			return m.entry(g, first)
		}
	}
}

// PopMax is [Map.PopMin] for the greatest key.
func (m *Map[K, V]) PopMax() (key K, value V, ok bool) {
	g := m.domain.Enter()
	if g == nil {
		return key, value, false
	}
	defer g.Leave()
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		last := m.search(g, key, passAll, nil).pred
		if last.IsNil() {
			return key, value, false
		}
		// Only the last node has a nil link, so the swap that removes it also shows that it is the last. If a greater key
		// comes first, the node stays in the map, on the lowest level alone.
		n := g.Node(last)
		if m.markUpper(g, n); g.CompareAndSwap(m.links.At(n, 0), 0, tagged.Word(0).WithMark()) { // linearization point
			g.Count(-1)
			defer m.repairLast(g, n)
			return m.entry(g, last)
		}
	}
}

// repairLast unlinks a node that was the last. It copies the key, since a search ends the node's protection.
func (m *Map[K, V]) repairLast(g *reclaim.Guard, n reclaim.Node) { m.repair(g, m.key.Load(g, n), nil) }

// finishPop sees to it that the protected node which the head's flagged link named
// is off level 0, and reports whether it went to the pop.
func (m *Map[K, V]) finishPop(g *reclaim.Guard, first tagged.Word) bool {
	n := g.Node(first)
	m.markUpper(g, n)
	next, _ := mark(g, m.links.At(n, 0), true) // the pop's linearization point
	unlink(g, &m.head[0], first, next)
	return next.Flagged()
}

// helpPop finishes a pop that is under way, if there is one.
func (m *Map[K, V]) helpPop(g *reclaim.Guard) {
	if first := g.Protect(levelSlot(0, 0), &m.head[0]); first.Flagged() {
		m.finishPop(g, first)
	}
}

// unlinkPopped takes a node off its upper levels, where it is very likely first.
func (m *Map[K, V]) unlinkPopped(g *reclaim.Guard, w tagged.Word) {
	n := g.Node(w)
	height, unlinked := heightOf(n), 1
	for level := 1; level < height; level++ {
		if g.CompareAndSwap(&m.head[level], w, bare(m.links.At(n, level).Load())) {
			unlinked++
		}
	}
	release(g, w, unlinked)
	if unlinked < height {
		m.repair(g, m.key.View(g, n), nil)
	}
}
