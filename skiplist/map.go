package skiplist

import (
	"cmp"
	"errors"
	"reflect"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Map is a lock-free map that keeps its keys in order. Make one with [New] or
// [NewFunc]. Operations on one key take logarithmic time, on average.
//
// Every method is linearizable, except Len and those that go through many entries. A call that stores a value
// synchronizes before each call that returns that value, in the terms of the Go memory model. Callbacks and loop bodies may use
// the map, and may panic.
//
// A full map still takes a value that is no larger than the key's present one. Removal takes no memory.
type Map[K, V any] struct {
	domain *reclaim.Domain
	order  order[K]
	key    reclaim.Field[K]
	value  reclaim.Field[V]
	types  codec.Types
	links  reclaim.Links
	towers towers
	top    tagged.Counter // the highest level that any node has had; searches start there

	_    cacheline.Pad // keeps writes to the head off the line of the fields above
	head [maxHeight]reclaim.Link
	_    cacheline.Pad
}

// New returns an empty map whose keys are ordered by [cmp.Compare]: NaN is one key,
// the least, and -0.0 is the same key as 0.0.
func New[K cmp.Ordered, V any](opts ...offheap.Option) (*Map[K, V], error) {
	return newMap[K, V](naturalOrder[K](), opts)
}

// NewFunc returns an empty map whose keys are ordered by compare, which must be a
// strict weak ordering in the manner of [cmp.Compare]. Keys that compare equal are
// one key, spelled as it was last stored. For []byte keys, pass [bytes.Compare].
//
// Any goroutine may call compare. An argument's strings and slices are valid only
// during the call, and must not be changed. If compare panics the map stays sound, and the
// interrupted operation has either happened or not.
func NewFunc[K, V any](compare func(a, b K) int, opts ...offheap.Option) (*Map[K, V], error) {
	if compare == nil {
		return nil, errors.New("skiplist: the compare function is nil")
	}
	return newMap[K, V](customOrder(compare), opts)
}

func newMap[K, V any](order order[K], opts []offheap.Option) (*Map[K, V], error) {
	m, codecs := &Map[K, V]{order: order, towers: towersFor(opts)}, options.Of(opts).Codecs
	var err error
	if m.types, err = codec.OrderedTypes(reflect.TypeFor[K](), reflect.TypeFor[V](), codecs); err != nil {
		return nil, err
	}
	m.order.mutable = m.types.Key.Mutable()
	// The key goes last, beside the links, however large the value is.
	shape, err := reclaim.ShapeOf[header]()
	if err == nil {
		var record reclaim.Record[V, K]
		shape.UseCodecs(codecs)
		record, err = reclaim.AddRecord[V, K](&shape)
		m.value, m.key = record.First, record.Second
	}
	if err == nil {
		var layout reclaim.Layout
		layout, m.links = m.towers.layout(shape)
		layout.Mover = reclaim.MoverByKey(m.key, m.move)
		m.domain, err = offheap.NewDomain(layout, opts...)
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

// Load returns the value of key, and whether it is present.
func (m *Map[K, V]) Load(key K) (value V, ok bool) {
	g := m.domain.Enter()
	if g == nil {
		return value, false
	}
	defer g.Leave()
	at := m.search(g, key, stopAtMatch, nil)
	if !at.found {
		return value, false
	}
	return m.value.Load(g, g.Node(at.curr)), true
}

// View calls f with the value of key, if it is present, and reports whether it was.
// Its strings and slices are not copied: they are valid only during the call, whatever
// happens to the key meanwhile, and must not be changed.
func (m *Map[K, V]) View(key K, f func(V)) bool {
	g := m.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	at := m.search(g, key, stopAtMatch, nil)
	if at.found {
		g.Pause()
		m.value.Lend(g, g.Node(at.curr), f)
	}
	return at.found
}

// Len returns the number of keys. It is exact when no operation is running.
func (m *Map[K, V]) Len() int { return m.domain.Len() }

// Stats reports the map's memory. Each entry is one node.
func (m *Map[K, V]) Stats() offheap.Stats { return m.domain.Stats() }

// Reclaim frees every removed node that can be freed now.
func (m *Map[K, V]) Reclaim() { m.domain.Reclaim() }

// Trim reclaims, moves entries off pages that are sparse, and gives the kernel the pages that
// hold nothing. It runs beside other operations.
func (m *Map[K, V]) Trim() { m.domain.Trim() }

// Close drops the entries and unmaps the map once running operations finish. It
// always returns nil.
func (m *Map[K, V]) Close() error {
	m.domain.Close()
	return nil
}

// Instantiating here lets importers inline the fast paths: see package inline.
var _ = New[string, string]
