package hashtable

import (
	"unsafe"

	"github.com/offheap/offheap/internal/machine/prefetch"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// readFrom appends the entries of the first order from o up to to that has any, and returns the order to go
// on from. Most orders have one entry, which can be lent. It is then returned instead, and is protected.
func (m *linked[K, V]) readFrom(g *reclaim.Guard, o, to order, lends bool, run []ordered[K, V]) (_ []ordered[K, V], lent tagged.Word, next order) {
	for {
		at := m.firstFrom(g, o, to)
		if !at.found {
			return run, 0, to
		}
		o = at.curr.Tag()
		for curr, slot := at.curr, at.slot; ; {
			n, visited := g.Node(curr), curr
			slot ^= 1
			if curr = g.Protect(slot, &reclaim.As[entry](n).next); curr.Marked() {
				break
			}
			if lends && len(run) == 0 && curr.Tag() != o {
				return run, visited, curr.Tag()
			}
			run = append(run, ordered[K, V]{o, pair[K, V]{m.value.Load(g, n), m.key.Load(g, n)}})
			if curr.Tag() != o {
				return run, 0, curr.Tag()
			}
		}
		m.sweep(g, searchSlots, o)
		run = run[:0]
	}
}

// firstFrom finds and protects the first entry with an order from o up to to. The entry may
// be marked.
func (m *linked[K, V]) firstFrom(g *reclaim.Guard, o, to order) position {
	for o < to {
		at := m.seek(g, searchSlots, o, entryRank(o), nil)
		if at.curr.IsNil() || at.curr.Tag() >= to {
			o = at.curr.Tag()
		} else if at.found = g.Protect(at.slot, at.prev) == at.curr; at.found {
			return at
		}
	}
	return position{}
}

// removeFrom is an operation of its own for each entry, so that under epochs a
// long Clear does not hold up reclamation. It returns the order to go on from.
func (m *linked[K, V]) removeFrom(o order) order {
	g := m.domain.Enter()
	if g == nil {
		return endOrder
	}
	defer g.Leave()
	at := m.firstFrom(g, o, endOrder)
	if !at.found {
		return endOrder
	}
	if !m.replace(g, at, 0) {
		m.sweep(g, searchSlots, at.curr.Tag())
	}
	return at.curr.Tag()
}

// touchCells starts to fetch the cells in the range that a bucket has at some depth, two levels down.
func (t *table) touchCells(bucket order, depth int) {
	if t.load().isLarge() {
		for quarter := range order(3) { // the last is beside the second
			prefetch.Span(unsafe.Pointer(t.cellFor(bucket+quarter*widthAt(depth+2))), wordSize)
		}
	}
}
