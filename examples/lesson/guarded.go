package lesson

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/reclaim"
)

// A Guarded stack needs no tag, because its scheme reuses no node that a Pop is looking at.
type Guarded struct {
	domain *reclaim.Domain
	top    reclaim.Link
}

type node struct {
	next reclaim.Link
	item uint64
}

// slot is the only one that an operation needs, since it looks at one node at a time.
const slot = 0

// NewGuarded returns a stack under a scheme, such as reference counts or hazard pointers.
func NewGuarded(scheme reclaim.Scheme) (*Guarded, error) {
	shape, err := reclaim.ShapeOf[node]()
	if err != nil {
		return nil, err
	}
	domain, err := offheap.NewDomain(reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: 1}, offheap.WithScheme(scheme))
	if err != nil {
		return nil, err
	}
	return &Guarded{domain: domain}, nil
}

// Push adds an item.
func (s *Guarded) Push(item uint64) error {
	g := s.domain.Enter()
	if g == nil {
		return offheap.ErrClosed
	}
	defer g.Leave()
	added, n, err := g.Alloc(slot, 0)
	if err != nil {
		return err
	}
	reclaim.As[node](n).item = item
	for {
		top := s.top.Load()
		g.Init(&reclaim.As[node](n).next, top)
		if g.CompareAndSwap(&s.top, top, added) {
			return nil
		}
	}
}

// Pop removes the newest item.
func (s *Guarded) Pop() (item uint64, ok bool) {
	g := s.domain.Enter()
	if g == nil {
		return 0, false
	}
	defer g.Leave()
	for {
		top := g.Protect(slot, &s.top)
		if top.IsNil() {
			return 0, false
		}
		n := reclaim.At[node](g, top)
		if g.CompareAndSwap(&s.top, top, n.next.Load()) {
			g.Retire(top)
			return n.item, true
		}
	}
}

// Close unmaps the stack.
func (s *Guarded) Close() error {
	s.domain.Close()
	return nil
}
