package cache

import "github.com/offheap/offheap/internal/machine/step"

// A gauge is a shared number in a node, which only guides choices. So reading it is not a step for the explorer. It is
// not a type of package atomic, because the explorer would take that package's writes to a node for plain ones.
type gauge[N ~int | ~int64] struct {
	word uint64
}

func (g *gauge[N]) load() N   { return N(step.Observe(&g.word)) }
func (g *gauge[N]) set(n N)   { step.Hint(); step.Publish(&g.word, uint64(n)) }
func (g *gauge[N]) add(n N) N { return N(step.Add(&g.word, uint64(n))) }

// swap is a full fence, which set is not.
func (g *gauge[N]) swap(n N) (old N) {
	for old = g.load(); !g.replace(old, n); {
		old = g.load()
	}
	return old
}

// lower makes the number at most n.
func (g *gauge[N]) lower(n N) {
	for old := g.load(); n < old && !g.replace(old, n); {
		old = g.load()
	}
}

func (g *gauge[N]) replace(old, n N) bool {
	return step.CompareAndSwap(&g.word, uint64(old), uint64(n))
}
