package hashtable

import (
	"runtime"

	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A search protects two neighbours, in a pair of slots that take turns.
const (
	searchSlots = 0
	repeatSlots = 2 // Compute's second search, while the first pair holds what it saw
	addedSlot   = 4
	linkedSlots = 5
)

// A rank sorts the list: by order, and a sentinel before entries of its order.
type rank uint32

func sentinelRank(o order) rank { return rank(o) << 1 }
func entryRank(o order) rank    { return rank(o)<<1 | 1 }

func rankOf(w tagged.Word) rank {
	if w.IsNil() {
		return sentinelRank(w.Tag())
	}
	return entryRank(w.Tag())
}

// A position is where a search stopped: prev, whose owner is protected, named curr.
// If the key was found, curr is its entry, protected and unmarked when last seen.
type position struct {
	prev  *reclaim.Link
	curr  tagged.Word
	slot  int // protects curr if found, and is free for that otherwise
	found bool
}

// cellFor returns the cell of the bucket that the table has for an order now.
func (t *table) cellFor(o order) *reclaim.Link {
	return inline.Value(func() *reclaim.Link {
		return (*reclaim.Link)(t.columns[0].cell(cellIDOf(firstHash(o), t.load().heightAt(firstHash(o))), 1))
	})
}

func (t *table) cell(bucket order) *reclaim.Link {
	return inline.Value(func() *reclaim.Link { return (*reclaim.Link)(t.columns[0].cell(cellIDOfBucket(bucket), 1)) })
}

// rulesOut reports whether a cell shows that its bucket has no entry of an order. It needs no guard, since
// a table can be read for as long as its map is reachable.
func (t *table) rulesOut(cell *reclaim.Link, o order) bool {
	first := cell.Load() // linearization point, if so
	runtime.KeepAlive(t)
	return first.Tag() > o && first&tagged.Word(0).WithMark().WithFlag() == 0
}

// lookup returns the protected entry of a key, given the cell for its order. It is find without the
// upkeep, which it leaves to find when it meets anything but plain entries.
func (m *linked[K, V]) lookup(g *reclaim.Guard, link *reclaim.Link, o order, key K) (n reclaim.Node, found bool) {
	inline.Outer(func() {
		for slot := searchSlots; ; slot ^= 1 {
			curr := g.Protect(slot, link) // linearization point, if absent
			if curr.Marked() || curr.Flagged() {
				break
			}
			if curr.Tag() > o {
				return
			}
			if curr.IsNil() {
				break
			}
			n = g.Node(curr)
			link = &reclaim.As[entry](n).next
			if curr.Tag() == o && m.key.View(g, n) == key {
				if found = !link.Load().Marked(); found { // linearization point
					return
				}
				break
			}
		}
		n, found = m.lookupSlowly(g, o, key)
	})
	return n, found
}

//go:noinline
func (m *linked[K, V]) lookupSlowly(g *reclaim.Guard, o order, key K) (n reclaim.Node, found bool) {
	if at := m.find(g, searchSlots, o, key); at.found {
		return g.Node(at.curr), true
	}
	return n, false
}

// find returns the position of key. A key that is absent belongs after every entry
// of its order, so that two inserts of one key meet at the same link.
func (m *linked[K, V]) find(g *reclaim.Guard, slot int, o order, key K) position {
	return m.seek(g, slot, o, entryRank(o)+1, &key)
}

// sweep unlinks every marked entry and sentinel of an order.
func (m *linked[K, V]) sweep(g *reclaim.Guard, slot int, o order) {
	m.seek(g, slot, o, entryRank(o)+1, nil)
}

// seek walks from the bucket of o to the first link of at least the given rank, or
// to the entry of key, if that is given and comes first.
func (m *linked[K, V]) seek(g *reclaim.Guard, slot int, o order, limit rank, key *K) position {
	if at := m.walk(g, slot, m.table.cellFor(o), limit, key, false); at.prev != nil {
		return at
	}
	return m.seekAsVisitor(g, slot, o, limit, key)
}

func (m *linked[K, V]) seekAsVisitor(g *reclaim.Guard, slot int, o order, limit rank, key *K) position {
	visit := m.table.visitors.arrive()
	defer visit.depart()
	for {
		if at := m.walk(g, slot, m.openBucket(g, slot, m.table.bucketOf(o)), limit, key, true); at.prev != nil {
			return at
		}
	}
}

// walk is one attempt at seek from a cell, unlinking what is marked on the way. It
// returns the zero position if it loses its footing, or if it would have to cross
// a sentinel and is not a visitor.
func (m *linked[K, V]) walk(g *reclaim.Guard, slot int, prev *reclaim.Link, limit rank, key *K, visitor bool) position {
	for {
		// An unmarked link is one whose owner is still on the list, which is what
		// makes both the protection and a verdict of absence good.
		curr := prev.Load()
		if !live(curr) {
			return position{}
		}
		if rankOf(curr) >= limit {
			return position{prev, curr, slot, false}
		}
		var link *reclaim.Link
		var n reclaim.Node
		switch {
		case curr.IsNil() && !visitor:
			return position{}
		case curr.IsNil():
			link = m.table.cell(curr.Tag())
		case g.Protect(slot, prev) != curr:
			continue
		default:
			n = g.Node(curr)
			link = &reclaim.As[entry](n).next
		}

		switch next := link.Load(); {
		case next.Flagged(): // we came by a link, so the sentinel is linked
			g.CompareAndSwap(link, next, next.WithoutFlag())
		case next.Marked():
			if g.CompareAndSwap(prev, curr, next.WithoutMark()) && !curr.IsNil() {
				g.Retire(curr)
			}
		case key != nil && rankOf(curr) == limit-1 && m.key.View(g, n) == *key:
			return position{prev, curr, slot, true}
		default:
			prev, slot = link, slot^1
		}
	}
}

// openBucket returns the cell to start from for a bucket, after linking its
// sentinel if that is absent. If someone else is doing so, it does not wait, but
// returns the cell of an enclosing bucket. The caller is a visitor.
func (m *linked[K, V]) openBucket(g *reclaim.Guard, slot int, bucket order) *reclaim.Link {
	cell := m.table.cell(bucket)
	state := cell.Load()
	if live(state) { // the root always is
		return cell
	}
	parent := parentOf(bucket)
	if state != 0 || !g.CompareAndSwap(cell, 0, end.WithFlag()) {
		return m.openBucket(g, slot, parent)
	}
	for {
		at := m.walk(g, slot, m.openBucket(g, slot, parent), sentinelRank(bucket), nil, true)
		if at.prev == nil {
			continue
		}
		g.Store(cell, at.curr.WithFlag())
		if g.CompareAndSwap(at.prev, at.curr, sentinel(bucket)) {
			g.CompareAndSwap(cell, at.curr.WithFlag(), at.curr)
			return cell
		}
	}
}
