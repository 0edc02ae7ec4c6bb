package list

import (
	"cmp"
	"iter"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Set is a lock-free sorted linked list of distinct keys: Timothy Harris's ("A
// Pragmatic Implementation of Non-Blocking Linked-Lists", 2001), with the search
// of Maged Michael ("High Performance Dynamic Lock-Free Hash Tables and List-Based
// Sets", 2002), which never walks through a removed node. Make one with [NewSet].
//
// Operations take time in proportion to the number of keys. Keys are ordered by
// [cmp.Compare]: NaN is one key, the least, and -0.0 is the same key as 0.0.
//
// A key is removed by marking its node's link, which fails every later swap on
// that link. Otherwise an insert behind the node could be lost with it:
//
//	a ─► b ─► d      one goroutine swings a's link to d,
//	     └► c ┘      while another swings b's link to c
//
// In the terms of the Go memory model, the Add that inserts a key synchronizes before each call that finds that key.
type Set[K cmp.Ordered] struct {
	domain *reclaim.Domain
	key    reclaim.Field[K]
	head   reclaim.Link
}

// A setNode is followed in memory by its key.
type setNode struct {
	next reclaim.Link
}

// Slots 0 and 1 take turns to protect two neighbours during a search.
const addedSlot, setSlots = 2, 3

// NewSet returns an empty set.
func NewSet[K cmp.Ordered](opts ...offheap.Option) (*Set[K], error) {
	s := new(Set[K])
	shape, err := reclaim.ShapeOf[setNode]()
	if err == nil {
		s.key, err = reclaim.AddTail[K](&shape)
	}
	if err == nil {
		s.domain, err = offheap.NewDomain(reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: setSlots, KeepsReserve: true}, opts...)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// A position is where a search stopped: prev named curr, and curr's link was next,
// unmarked. The owner of prev and curr are both protected.
type position struct {
	prev       *reclaim.Link
	curr, next tagged.Word
	currSlot   int
	found      bool // curr has the key
}

// A stop is the node that a search is after.
type stop uint8

const (
	atFirst  stop = iota // the first of all
	atKey                // the first that is not below the key
	afterKey             // the first that is above the key
)

func (s *Set[K]) find(g *reclaim.Guard, key K) position {
	return s.search(g, &s.head, 0, key, atKey)
}

// search walks from prev, whose owner is protected in prevSlot, and unlinks the
// marked nodes that it meets. When it loses its footing it starts from the head.
func (s *Set[K]) search(g *reclaim.Guard, prev *reclaim.Link, prevSlot int, key K, stop stop) position {
	for slot := prevSlot ^ 1; ; {
		// An unmarked link is one whose owner is still in the list, which is what
		// makes the protection good.
		curr := g.Protect(slot, prev)
		if curr.Marked() {
			prev = &s.head
			continue
		}
		if curr.IsNil() {
			return position{prev: prev}
		}
		n := g.Node(curr)
		link := &reclaim.As[setNode](n).next
		next := link.Load()
		if next.Marked() {
			if g.CompareAndSwap(prev, curr, next.WithoutMark()) {
				g.Retire(curr)
			}
			continue
		}
		if k := s.key.View(g, n); !cmp.Less(k, key) || stop == atFirst {
			if found := !cmp.Less(key, k); !found || stop != afterKey {
				return position{prev, curr, next, slot, found}
			}
		}
		prev, slot = link, slot^1
	}
}

// Contains reports whether key is in the set. It takes effect at the search's last
// read of a link.
func (s *Set[K]) Contains(key K) bool {
	g := s.domain.Enter()
	if g == nil {
		return false
	}
	found := s.find(g, key).found
	g.Leave()
	return found
}

// Add adds key and reports whether it was absent. It fails with ErrFull,
// ErrTooLarge or ErrClosed.
func (s *Set[K]) Add(key K) (bool, error) {
	g := s.domain.Enter()
	if g == nil {
		return false, offheap.ErrClosed
	}
	defer g.Leave()
	var added tagged.Word
	var backoff asm.Backoff
	for ; ; backoff.Wait() {
		at := s.find(g, key)
		if at.found {
			if !added.IsNil() {
				g.Discard(addedSlot, added)
			}
			return false, nil
		}
		if added.IsNil() {
			var err error
			if added, _, err = s.key.Alloc(g, addedSlot, 0, key); err != nil {
				if g.Restart() {
					continue
				}
				return false, err
			}
		}
		g.Init(&reclaim.At[setNode](g, added).next, at.curr)
		if g.CompareAndSwap(at.prev, at.curr, added) { // linearization point
			g.Count(1)
			return true, nil
		}
	}
}

// Remove removes key and reports whether it was present.
func (s *Set[K]) Remove(key K) bool {
	g := s.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	var backoff asm.Backoff
	for ; ; backoff.Wait() {
		at := s.find(g, key)
		if !at.found {
			return false
		}
		link := &reclaim.At[setNode](g, at.curr).next
		if !g.CompareAndSwap(link, at.next, at.next.WithMark()) { // linearization point
			continue
		}
		g.Count(-1)
		if g.CompareAndSwap(at.prev, at.curr, at.next) {
			g.Retire(at.curr)
		} else {
			s.find(g, key) // unlinks the node, unless someone else has
		}
		return true
	}
}

// All yields the keys in ascending order. A key that is present throughout is seen
// exactly once, and the loop body may use the set.
func (s *Set[K]) All() iter.Seq[K] {
	return func(yield func(K) bool) {
		g := s.domain.EnterLong()
		if g == nil {
			return
		}
		defer g.Leave()
		var key K
		for at := s.search(g, &s.head, 0, key, atFirst); !at.curr.IsNil(); {
			n := g.Node(at.curr)
			if key = s.key.Load(g, n); !yield(key) || g.Closed() {
				return
			}
			at = s.search(g, &reclaim.As[setNode](n).next, at.currSlot, key, afterKey)
		}
	}
}

// Len returns the number of keys. It is exact when no operation is running.
func (s *Set[K]) Len() int { return s.domain.Len() }

// Stats reports the set's memory.
func (s *Set[K]) Stats() offheap.Stats { return s.domain.Stats() }

// Reclaim frees every removed node that can be freed now.
func (s *Set[K]) Reclaim() { s.domain.Reclaim() }

// Trim reclaims, then gives the kernel the pages that hold nothing.
func (s *Set[K]) Trim() { s.domain.Trim() }

// Close drops the keys and unmaps the set once running operations finish. It
// always returns nil.
func (s *Set[K]) Close() error {
	s.domain.Close()
	return nil
}
