package valois

import (
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A freeList is a stack of free cells, whose own links are not counted.
type freeList struct {
	first tagged.Cell
}

// A pooledCell has its count in front of it, and its item behind.
type pooledCell struct {
	next tagged.Cell
}

// A count is in twos, above a claim bit that is set while its cell is free.
const (
	claimed, reference = 1, 2
	countSize          = 8
)

func countOf(g *reclaim.Guard, w tagged.Word) *tagged.Counter {
	return reclaim.Header[tagged.Counter](g, w.Index())
}

func nextOf(g *reclaim.Guard, w tagged.Word) *tagged.Cell { return &reclaim.At[pooledCell](g, w).next }

// safeRead returns the cell that a link names, with a reference to it.
func (f *freeList) safeRead(g *reclaim.Guard, link *tagged.Cell) tagged.Word {
	for {
		w := link.Load()
		if w.IsNil() {
			return w
		}
		countOf(g, w).Add(reference)
		if link.Load() == w {
			return w
		}
		f.release(g, w)
	}
}

// release drops a reference. With the last, it claims the cell and reclaims it.
func (f *freeList) release(g *reclaim.Guard, w tagged.Word) {
	for count := countOf(g, w); ; {
		old := count.Load()
		if old != reference && count.CompareAndSwap(old, old-reference) {
			return
		}
		if old == reference && count.CompareAndSwap(old, claimed) {
			f.reclaim(g, w)
			return
		}
	}
}

// reclaim is the paper's Reclaim.
func (f *freeList) reclaim(g *reclaim.Guard, w tagged.Word) {
	for {
		first := f.first.Load()
		nextOf(g, w).Store(first)
		if f.first.CompareAndSwap(first, w) {
			return
		}
	}
}

// take is the paper's Alloc. It returns a cell with one reference, or nil.
func (f *freeList) take(g *reclaim.Guard) tagged.Word {
	for {
		w := f.safeRead(g, &f.first)
		if w.IsNil() {
			return w
		}
		if f.first.CompareAndSwap(w, nextOf(g, w).Load()) {
			countOf(g, w).Add(-claimed)
			return w
		}
		f.release(g, w)
	}
}

func (f *freeList) alloc(g *reclaim.Guard) (tagged.Word, error) {
	if w := f.take(g); !w.IsNil() {
		return w, nil
	}
	w, _, err := g.Alloc(0, 0)
	if err == nil { // a stale reader's reference may be in the count, and a cell that is new has no claim
		countOf(g, w).Add(reference - int64(countOf(g, w).Load()&claimed))
	}
	return w, err
}

// drain stops at a cell that somebody else has counted, and so may yet read.
func (f *freeList) drain(g *reclaim.Guard) {
	for w := f.take(g); !w.IsNil(); w = f.take(g) {
		if !countOf(g, w).CompareAndSwap(reference, claimed) {
			f.release(g, w)
			return
		}
		g.Discard(0, w)
	}
}
