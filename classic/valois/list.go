package valois

import (
	"cmp"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/internal/base"
	"github.com/offheap/offheap/internal/structure/valoislist"
	"github.com/offheap/offheap/reclaim"
)

// A List is Valois's sorted list. An operation that loses a race updates its cursor
// and goes on from there, never from the head. Make one with [NewList].
type List[K cmp.Ordered] struct {
	dictionary[K]
	head  [1]reclaim.Link
	meter base.Meter
}

// NewList returns an empty list.
func NewList[K cmp.Ordered](opts ...offheap.Option) (*List[K], error) {
	d, _, err := open[valoislist.Cell, K](valoislist.Plan{Cells: 1, Auxes: 1, SkippingLinks: valoislist.CellLinks}, opts)
	if err != nil {
		return nil, err
	}
	l := &List[K]{dictionary: d}
	if err := valoislist.InitHeads(d.domain, l.head[:]); err != nil {
		return nil, err
	}
	return l, nil
}

// Contains reports whether key is in the list.
func (l *List[K]) Contains(key K) bool {
	var at valoislist.Cursor
	defer l.record(&at)
	return l.contains(&at, &l.head[0], key)
}

// Add adds key and reports whether it was absent.
func (l *List[K]) Add(key K) (bool, error) {
	var at valoislist.Cursor
	defer l.record(&at)
	return l.add(&at, &l.head[0], key)
}

// Remove removes key and reports whether it was present.
func (l *List[K]) Remove(key K) bool {
	var at valoislist.Cursor
	defer l.record(&at)
	return l.remove(&at, &l.head[0], key)
}

func (l *List[K]) record(at *valoislist.Cursor) {
	l.meter.Record(&base.Work{Visited: int64(at.Visited), Retries: int64(at.Retries)})
}

// Effort returns the nodes that finished operations have visited, auxiliary ones
// included, and the swaps that they had to try again.
func (l *List[K]) Effort() (visited, retries int64) { return l.meter.Effort() }
