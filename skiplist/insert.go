package skiplist

import (
	"github.com/offheap/offheap/internal/structure/full"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// put tries to give the key a value, in the state that the last search saw it in.
// It reports false, with no error, if the caller must search again. The new node is
// kept for that next try, so the value must be the same unless it is discarded.
func (e *edit[K, V]) put(value V) (done bool, err error) {
	if e.fresh.IsNil() {
		err := e.allocate(value)
		if err != nil && e.restarted && !e.at.found {
			err = e.allocateAnyHeight(value, err)
		}
		if err != nil {
			if e.restarted = e.g.Restart(); e.restarted {
				return false, nil
			}
			return false, err
		}
	}
	if e.at.found {
		return e.replace(), nil
	}
	return e.insert(), nil
}

// allocate makes e.fresh. A replacement is as tall as the node that it replaces, so
// that it can take over each level with one swap.
func (e *edit[K, V]) allocate(value V) error {
	if e.at.found {
		e.g.Replacing(e.at.curr)
		return e.allocateIn(e.m.towers.classFor(e.foundHeight()), e.foundHeight(), value)
	}
	e.g.Replacing(0)
	height := e.m.towers.randomHeight()
	return e.allocateIn(e.m.towers.classFor(height), height, value)
}

func (e *edit[K, V]) foundHeight() int { return heightOf(e.g.Node(e.at.curr)) }

// allocateAnyHeight is for a map in which making room has not helped: any class of tower that has room will do. The
// tower gets a height of that class, so that the map keeps its tall ones.
func (e *edit[K, V]) allocateAnyHeight(value V, err error) error {
	lowest := 1
	for class, room := range e.m.towers {
		if full.Is(err) {
			err = e.allocateIn(class, min(lowest-1+e.m.towers.randomHeight(), room), value)
		}
		lowest = room + 1
	}
	return err
}

func (e *edit[K, V]) allocateIn(class, height int, value V) error {
	m := e.m
	w, n, err := reclaim.Record[V, K]{First: m.value, Second: m.key}.Alloc(e.g, ownSlot, class, value, e.key)
	if err == nil {
		e.adopt(w.WithTag(m.order.digest(e.key)), n, height)
	}
	return err
}

// adopt makes a new node e.fresh.
func (e *edit[K, V]) adopt(w tagged.Word, n reclaim.Node, height int) {
	e.m.setHeight(e.g, n, height)
	e.fresh = w
	if height > 1 {
		e.g.Hold(ownSlot, w) // its upper levels are linked after it is published
		e.m.raiseTop(height - 1)
	}
}

func (m *Map[K, V]) raiseTop(level int) {
	for top := m.top.Load(); top < uint64(level) && !m.top.CompareAndSwap(top, uint64(level)); {
		top = m.top.Load()
	}
}

// discard frees the unpublished node, if there is one.
func (e *edit[K, V]) discard() {
	if !e.fresh.IsNil() {
		dropChecksum(e.g.Node(e.fresh))
		e.g.Discard(ownSlot, e.fresh)
		e.fresh = 0
	}
}

func (e *edit[K, V]) insert() bool {
	m, g := e.m, e.g
	n := g.Node(e.fresh)
	height := heightOf(n)
	for level := range height {
		g.Init(m.links.At(n, level), e.gap(level).next)
	}
	lowest := e.gap(0)
	if !g.CompareAndSwap(lowest.link, lowest.next, e.fresh) { // linearization point
		if lowest.link == &m.head[0] {
			m.helpPop(g)
		}
		return false
	}
	g.Count(1)
	e.raise(n, height, 0, 0)
	return true
}

// replace puts the new node behind the old, in the same swap that removes the old:
//
//	before   a ─► old ─► c
//	after    a ─► old ─marked─► new ─► c
func (e *edit[K, V]) replace() bool {
	m, g, old := e.m, e.g, e.at.curr
	n, oldNode := g.Node(e.fresh), g.Node(old)
	height := heightOf(n)
	m.markUpper(g, oldNode)
	for level := 1; level < height; level++ {
		next := e.gap(level).next
		if next == old {
			next = bare(m.links.At(oldNode, level).Load())
		}
		g.Init(m.links.At(n, level), next)
	}
	for link := m.links.At(oldNode, 0); ; {
		next := link.Load()
		if next.Marked() {
			return false
		}
		g.Init(m.links.At(n, 0), next)
		if g.CompareAndSwap(link, next, e.fresh.WithMark()) { // linearization point
			break
		}
	}
	unlinked := 0
	if g.CompareAndSwap(e.gap(0).link, old, e.fresh) {
		unlinked++
	}
	e.raise(n, height, heightOf(oldNode), unlinked)
	return true
}

// raise links the node that was just published on its upper levels. If it replaced
// one, of oldHeight levels and so far unlinked from some, it ousts that as it goes.
func (e *edit[K, V]) raise(n reclaim.Node, height, oldHeight, unlinked int) {
	m, g, w := e.m, e.g, e.fresh
	e.fresh = 0
	level := 1
	for ; level < height; level++ {
		gap := e.gap(level)
		if !g.CompareAndSwap(gap.link, gap.next, w) {
			break
		}
		if e.at.found && gap.next == e.at.curr {
			unlinked++
		}
	}
	release(g, e.at.curr, unlinked)
	// A remover may have come and gone before the last swap. It marks the top first.
	if level < height || unlinked < oldHeight || height > 1 && m.links.At(n, height-1).Load().Marked() {
		e.raiseSlowly(w, n, level, height)
	}
}

// raiseSlowly goes on from the given level, with a search before each try and one
// after the last. If the node is removed meanwhile, or the comparator panics, it
// gives up the levels that are left.
func (e *edit[K, V]) raiseSlowly(w tagged.Word, n reclaim.Node, level, height int) {
	m, g := e.m, e.g
	defer func() {
		// The node may live on, and its unused links must not keep others alive.
		for unused := height - 1; unused >= level; unused-- {
			g.Store(m.links.At(n, unused), tagged.Word(0).WithMark())
		}
		release(g, w, height-level)
	}()
	for m.repair(g, e.key, &e.trail); level < height; m.repair(g, e.key, &e.trail) {
		gap, own := e.gap(level), m.links.At(n, level)
		if next := own.Load(); next.Marked() || !g.CompareAndSwap(own, next, gap.next) {
			return // each lower level is cleared by the remover, or was by the last search
		}
		if g.CompareAndSwap(gap.link, gap.next, w) {
			level++
		}
	}
}
