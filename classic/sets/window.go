package sets

import (
	"cmp"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/internal/spin"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A lockedNode is followed in memory by its key. Its link is written only by the
// holder of its lock.
type lockedNode struct {
	next reclaim.Link
	lock spin.Lock
}

// A window is where a key belongs: pred is below the key, or the head, and curr is
// not below it, or nil.
type window struct {
	pred *lockedNode
	curr tagged.Word
}

// lock locks both nodes, in list order as everybody does, so there is no deadlock.
func (w window) lock(g *reclaim.Guard) {
	w.pred.lock.Lock()
	if !w.curr.IsNil() {
		reclaim.At[lockedNode](g, w.curr).lock.Lock()
	}
}

func (w window) unlock(g *reclaim.Guard) {
	if !w.curr.IsNil() {
		reclaim.At[lockedNode](g, w.curr).lock.Unlock()
	}
	w.pred.lock.Unlock()
}

// fineGrained is what the sets with a lock in each node have in common.
type fineGrained[K cmp.Ordered] struct {
	core[lockedNode, K]

	_    cacheline.Pad
	head lockedNode
	_    cacheline.Pad
}

// locate finds a window without locking, so by its return either node may have
// been removed. Slots 0 and 1 protect them, and with them their locks.
func (s *fineGrained[K]) locate(g *reclaim.Guard, key K) window {
	pred, slot := &s.head, 0
	curr := g.Protect(slot, &pred.next)
	for s.key.Below(g, curr, key) {
		pred, slot = reclaim.At[lockedNode](g, curr), slot^1
		curr = g.Protect(slot, &pred.next)
	}
	return window{pred, curr.WithoutMark()}
}

// A protocol is what each of these sets does in its own way.
type protocol[K any] interface {
	// acquire returns the window for key, locked, adjacent and in the list. An
	// operation that changes nothing takes effect then.
	acquire(g *reclaim.Guard, key K) window
	// unlink removes the window's curr, unlocks the window and gives the node up.
	unlink(g *reclaim.Guard, w window)
}

func (s *fineGrained[K]) add(set protocol[K], key K) (bool, error) {
	g := s.domain.Enter()
	if g == nil {
		return false, offheap.ErrClosed
	}
	defer g.Leave()
	for {
		w := set.acquire(g, key)
		added, err := s.insert(g, w, key)
		w.unlock(g) // before Restart, which lets the nodes be freed
		if err == nil || !g.Restart() {
			return added, err
		}
	}
}

func (s *fineGrained[K]) insert(g *reclaim.Guard, w window, key K) (bool, error) {
	if s.key.Matches(g, w.curr, key) {
		return false, nil
	}
	added, n, err := s.key.Alloc(g, addedSlot, 0, key)
	if err != nil {
		return false, err
	}
	fresh := reclaim.As[lockedNode](n)
	fresh.lock.Init()
	g.Init(&fresh.next, w.curr)
	g.Store(&w.pred.next, added) // linearization point
	g.Count(1)
	return true, nil
}

func (s *fineGrained[K]) remove(set protocol[K], key K) bool {
	g := s.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	w := set.acquire(g, key)
	if !s.key.Matches(g, w.curr, key) {
		w.unlock(g)
		return false
	}
	set.unlink(g, w)
	g.Count(-1)
	return true
}

func (s *fineGrained[K]) contains(set protocol[K], key K) bool {
	g := s.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	w := set.acquire(g, key)
	defer w.unlock(g)
	return s.key.Matches(g, w.curr, key)
}
