package sets

import (
	"cmp"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/internal/spin"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Coarse is a sequential list under one lock. It is blocking, and each operation
// takes effect when it gets the lock. Make one with [NewCoarse].
type Coarse[K cmp.Ordered] struct {
	core[node, K]

	_    cacheline.Pad
	lock spin.Lock // guards the head and every node
	head reclaim.Link
	_    cacheline.Pad
}

// NewCoarse returns an empty set. It takes no scheme.
func NewCoarse[K cmp.Ordered](opts ...offheap.Option) (*Coarse[K], error) {
	s := new(Coarse[K])
	if err := s.openWithoutScheme(opts); err != nil {
		return nil, err
	}
	return s, nil
}

// locate takes the lock, and returns the first node that is not below key and the
// link that names it.
func (s *Coarse[K]) locate(g *reclaim.Guard, key K) (pred *reclaim.Link, curr tagged.Word) {
	s.lock.Lock()
	pred = &s.head
	curr = g.Protect(0, pred) // a plain load, at which the lab can stall the holder
	for ; s.key.Below(g, curr, key); curr = pred.Load() {
		pred = nextOf(g, curr)
	}
	return pred, curr
}

// Add adds key and reports whether it was absent. It fails with ErrFull,
// ErrTooLarge or ErrClosed.
func (s *Coarse[K]) Add(key K) (bool, error) {
	g := s.domain.Enter()
	if g == nil {
		return false, offheap.ErrClosed
	}
	defer g.Leave()
	pred, curr := s.locate(g, key)
	defer s.lock.Unlock()
	if s.key.Matches(g, curr, key) {
		return false, nil
	}
	added, _, err := s.key.Alloc(g, addedSlot, 0, key)
	if err != nil {
		return false, err
	}
	g.Init(nextOf(g, added), curr)
	g.Init(pred, added) // nobody reads it without the lock
	g.Count(1)
	return true, nil
}

// Remove removes key and reports whether it was present.
func (s *Coarse[K]) Remove(key K) bool {
	g := s.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	pred, curr := s.locate(g, key)
	defer s.lock.Unlock()
	if !s.key.Matches(g, curr, key) {
		return false
	}
	g.Init(pred, nextOf(g, curr).Load())
	g.Count(-1)
	g.Discard(0, curr)
	return true
}

// Contains reports whether key is in the set.
func (s *Coarse[K]) Contains(key K) bool {
	g := s.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	_, curr := s.locate(g, key)
	defer s.lock.Unlock()
	return s.key.Matches(g, curr, key)
}
