package reclaim

import (
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A Link is a reference to a node, from another node or from a root in Go
// memory. It is written through a [Guard]. The zero Link is nil.
type Link struct {
	_    noCopy
	cell tagged.Cell
}

// noCopy makes go vet object to copying a structure with a root in it: both copies
// would retire the same nodes.
type noCopy struct{}

func (*noCopy) Lock()   {}
func (*noCopy) Unlock() {}

// Load returns the word in l and protects nothing: the result may be compared
// and swapped, but its node may not be touched.
func (l *Link) Load() tagged.Word { return l.cell.Load() }

// Init writes a link of a node that is not yet published.
func (g *Guard) Init(link *Link, next tagged.Word) {
	if step.Debug {
		g.checkedInit(link, next)
		return
	}
	g.init(link, next)
}

func (g *Guard) init(link *Link, next tagged.Word) {
	inline.Do(func() {
		if g.counter != nil {
			g.counter.Init(&link.cell, next)
			return
		}
		link.cell.Init(next)
	})
}

// Store writes a link that other goroutines may read.
func (g *Guard) Store(link *Link, next tagged.Word) {
	if step.Debug {
		g.checkedStore(link, next)
		return
	}
	g.store(link, next)
}

func (g *Guard) store(link *Link, next tagged.Word) {
	if g.counter != nil {
		g.counter.Store(&link.cell, next)
		return
	}
	link.cell.Store(next)
}

// CompareAndSwap writes next to link if it holds old, and reports whether it did.
// The node of next need not be protected, if success implies that it is alive.
func (g *Guard) CompareAndSwap(link *Link, old, next tagged.Word) bool {
	if step.Debug {
		return g.checkedCompareAndSwap(link, old, next)
	}
	return g.compareAndSwap(link, old, next)
}

func (g *Guard) compareAndSwap(link *Link, old, next tagged.Word) bool {
	return inline.Value(func() bool {
		if g.counter != nil {
			return g.counter.CompareAndSwap(&link.cell, old, next)
		}
		return link.cell.CompareAndSwap(old, next)
	})
}
