package sets

import (
	"cmp"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A LockFree is the list of Timothy Harris (2001) and Maged Michael (2002), with
// Herlihy and Shavit's wait-free Contains. Make one with [NewLockFree].
//
// Its updates are those of list.Set. Its Contains walks over marked nodes where
// that one's unlinks them, and that is what rules out hazard pointers.
//
// In the original, a Remove that fails to unlink its node leaves it for a later
// update. Here it searches once more, so that an idle set holds no marked node.
type LockFree[K cmp.Ordered] struct {
	lockFree[K]
}

// NewLockFree returns an empty set. Its default scheme is epoch.
func NewLockFree[K cmp.Ordered](opts ...offheap.Option) (*LockFree[K], error) {
	s := new(LockFree[K])
	s.locator = s
	if err := s.openWalkingRemoved(opts); err != nil {
		return nil, err
	}
	return s, nil
}

// locate unlinks every marked node on its way, one at a time.
func (s *LockFree[K]) locate(g *reclaim.Guard, key K) (pred *reclaim.Link, curr, succ tagged.Word) {
retry:
	for {
		predSlot, currSlot, succSlot := 0, 1, 2
		pred = &s.head
		for curr = g.Protect(currSlot, pred); !curr.IsNil(); curr = succ.WithoutMark() {
			link := nextOf(g, curr)
			switch succ = g.Protect(succSlot, link); {
			case succ.Marked():
				if !g.CompareAndSwap(pred, curr, succ.WithoutMark()) {
					continue retry
				}
				g.Retire(curr)
				currSlot, succSlot = succSlot, currSlot
			case s.key.Below(g, curr, key):
				pred = link
				predSlot, currSlot, succSlot = currSlot, succSlot, predSlot
			default:
				return pred, curr, succ
			}
		}
		return pred, 0, 0
	}
}

// Add adds key and reports whether it was absent. It fails with ErrFull,
// ErrTooLarge or ErrClosed.
func (s *LockFree[K]) Add(key K) (bool, error) { return s.add(key) }

// Remove removes key and reports whether it was present.
func (s *LockFree[K]) Remove(key K) bool { return s.remove(key) }

// Contains reports whether key is in the set. It never writes a link or starts
// again, so it is wait-free under epochs. Under reference counts it is lock-free,
// since counting a node can take retries.
func (s *LockFree[K]) Contains(key K) bool {
	g := s.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	slot := 0
	for curr := g.Protect(slot, &s.head); !curr.IsNil(); {
		slot ^= 1
		// A hit takes effect at this read. A miss does at some moment of the
		// search when the key was absent.
		next := g.Protect(slot, nextOf(g, curr))
		if !next.Marked() && !s.key.Below(g, curr, key) {
			return s.key.Matches(g, curr, key)
		}
		curr = next.WithoutMark()
	}
	return false
}
