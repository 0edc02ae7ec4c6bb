package sets

import (
	"cmp"
	"errors"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Harris is the list of Timothy Harris's "A Pragmatic Implementation of Non-Blocking Linked-Lists" (2001). Make one with [NewHarris].
//
// Its search walks over marked nodes, and unlinks the last run of them with one swap. Michael's later version unlinks each
// before it goes on, so that hazard pointers can serve it. This one needs a scheme that protects removed nodes, or HP++.
// Under HP++ alone it also cuts the links of the nodes that it unlinks.
//
// The paper's search looks at the right node's mark once more before it returns. No result depends on that, and it is left out.
type Harris[K cmp.Ordered] struct {
	lockFree[K]
}

// NewHarris returns an empty set. Its default scheme is epoch.
func NewHarris[K cmp.Ordered](opts ...offheap.Option) (*Harris[K], error) {
	s := new(Harris[K])
	s.locator = s
	err := s.openWalkingRemoved(opts)
	if s.cuts = errors.Is(err, offheap.ErrScheme); s.cuts {
		err = s.open(reclaim.Layout{Slots: slots, WalksRemoved: true, CutsRemoved: true}, opts)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Add adds key and reports whether it was absent. It fails with ErrFull,
// ErrTooLarge or ErrClosed.
func (s *Harris[K]) Add(key K) (bool, error) { return s.add(key) }

// Remove removes key and reports whether it was present.
func (s *Harris[K]) Remove(key K) bool { return s.remove(key) }

// Contains reports whether key is in the set.
func (s *Harris[K]) Contains(key K) bool {
	g := s.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	_, right, _ := s.locate(g, key)
	return s.key.Matches(g, right, key)
}

// locate is the paper's search, with its names. Left is the link of the last unmarked node that is below key, and leftNext
// is what that held.
func (s *Harris[K]) locate(g *reclaim.Guard, key K) (left *reclaim.Link, right, succ tagged.Word) {
again:
	for {
		leftSlot, runSlot, rightSlot, succSlot := 0, 1, 2, 3
		left = &s.head
		leftNext := g.Protect(rightSlot, left)
	walk:
		for right = leftNext; !right.IsNil(); right = succ.WithoutMark() {
			link := nextOf(g, right)
			switch succ = g.Protect(succSlot, link); {
			case succ == cut:
				continue again
			case succ.Marked() && right == leftNext: // it stays protected, or the swap below could meet it in another life
				runSlot, rightSlot, succSlot = rightSlot, succSlot, runSlot
			case succ.Marked():
				rightSlot, succSlot = succSlot, rightSlot
			case s.key.Below(g, right, key):
				left, leftNext = link, succ
				leftSlot, rightSlot, succSlot = rightSlot, succSlot, leftSlot
			default:
				break walk
			}
		}
		if leftNext == right {
			return left, right, succ
		}
		if g.CompareAndSwap(left, leftNext, right) {
			s.retireRun(g, runSlot, leftNext, right)
			return left, right, succ
		}
	}
}

// retireRun retires the nodes from first, which the slot protects, up to but not including the protected node beyond.
func (s *Harris[K]) retireRun(g *reclaim.Guard, slot int, first, beyond tagged.Word) {
	for node, spare := first, addedSlot; node != beyond; slot, spare = spare, slot {
		next := g.Protect(spare, nextOf(g, node))
		s.retire(g, node)
		node = next.WithoutMark()
	}
}
