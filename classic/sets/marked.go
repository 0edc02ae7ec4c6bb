package sets

import (
	"cmp"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// lockFree has the updates of the two lists that remove a node by marking its link. Only their searches differ.
type lockFree[K cmp.Ordered] struct {
	core[node, K]
	locator locator[K] // an interface keeps the lists comparable
	cuts    bool       // the scheme is HP++

	_    cacheline.Pad
	head reclaim.Link
	_    cacheline.Pad
}

type locator[K cmp.Ordered] interface {
	// locate returns the first unmarked node that is not below key, the link that named it, and its successor. No marked node
	// is left between that link and that node. The owner of pred, curr and succ are protected.
	locate(g *reclaim.Guard, key K) (pred *reclaim.Link, curr, succ tagged.Word)
}

func (s *lockFree[K]) add(key K) (bool, error) {
	g := s.domain.Enter()
	if g == nil {
		return false, offheap.ErrClosed
	}
	defer g.Leave()
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		pred, curr, _ := s.locator.locate(g, key)
		if s.key.Matches(g, curr, key) {
			return false, nil
		}
		added, _, err := s.key.Alloc(g, addedSlot, 0, key)
		if err != nil {
			if g.Restart() {
				continue
			}
			return false, err
		}
		g.Init(nextOf(g, added), curr)
		if g.CompareAndSwap(pred, curr, added) { // linearization point
			g.Count(1)
			return true, nil
		}
		g.Discard(addedSlot, added)
	}
}

func (s *lockFree[K]) remove(key K) bool {
	g := s.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		pred, curr, succ := s.locator.locate(g, key)
		if !s.key.Matches(g, curr, key) {
			return false
		}
		if !g.CompareAndSwap(nextOf(g, curr), succ, succ.WithMark()) { // linearization point
			continue
		}
		g.Count(-1)
		if g.CompareAndSwap(pred, curr, succ) {
			s.retire(g, curr)
		} else {
			s.locator.locate(g, key)
		}
		return true
	}
}

// cut replaces the link of a node that has been unlinked, under HP++. A walk that meets it starts again.
var cut = tagged.To(tagged.Nil).WithMark().WithFlag()

// retire takes a protected node that the caller has unlinked. Its successor must be protected too, or not yet retired.
func (s *lockFree[K]) retire(g *reclaim.Guard, node tagged.Word) {
	if s.cuts {
		g.Store(nextOf(g, node), cut)
	}
	g.Retire(node)
}
