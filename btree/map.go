package btree

import (
	"cmp"
	"errors"
	"io"
	"reflect"
	"sync/atomic"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/internal/structure/saved"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Map is a lock-free map that keeps its keys in order. Make one with [New] or [NewFunc]. Operations on one key take
// logarithmic time.
//
// Every method is linearizable, except Len and those that go through many entries. A call that stores a value
// synchronizes before each call that returns that value, in the terms of the Go memory model. Callbacks and loop bodies may use
// the map, and may panic.
//
// A full map still takes a value that is no larger than the key's present one. Removal needs no memory. Room comes free a leaf
// at a time, so one removal from a full map may not make room for one insert.
type Map[K, V any] struct {
	tree    tree
	compare func(a, b K) int
	numbers numberOrder      // if the tree is exact
	key     reclaim.Field[K] // of a record
	value   reclaim.Field[V]
	types   codec.Types

	packFrom atomic.Uint64 // the digest at which packSome goes on
	lastJump atomic.Uint64 // the fraction of the tree to which it last jumped
}

// New returns an empty map whose keys are ordered by [cmp.Compare]: NaN is one key,
// the least, and -0.0 is the same key as 0.0.
func New[K cmp.Ordered, V any](opts ...offheap.Option) (*Map[K, V], error) {
	m, t := &Map[K, V]{compare: cmp.Compare[K]}, reflect.TypeFor[K]()
	if m.tree.isText = t.Kind() == reflect.String; !m.tree.isText {
		m.tree.isExact, m.numbers = true, numberOrderOf(t)
	}
	return m.open(opts)
}

// NewFunc returns an empty map whose keys are ordered by compare, which must be a strict weak ordering in the manner of
// [cmp.Compare]. Keys that compare equal are one key, spelled as it was last stored. It is slower than a map from [New].
//
// Any goroutine may call compare. It may be passed a key that has been removed. An argument's strings and slices are valid
// only during the call, and must not be changed. If compare panics the map stays sound, and the interrupted operation has
// either happened or not.
func NewFunc[K, V any](compare func(a, b K) int, opts ...offheap.Option) (*Map[K, V], error) {
	if compare == nil {
		return nil, errors.New("btree: the compare function is nil")
	}
	return (&Map[K, V]{compare: compare}).open(opts)
}

func (m *Map[K, V]) open(opts []offheap.Option) (_ *Map[K, V], err error) {
	t, config := &m.tree, options.Of(opts)
	if m.types, err = codec.OrderedTypes(reflect.TypeFor[K](), reflect.TypeFor[V](), config.Codecs); err != nil {
		return nil, err
	}
	if t.sizes = usualSizes; config.Eager {
		t.sizes = eagerSizes
	}
	shape, _ := reclaim.ShapeOf[record]()
	var mover reclaim.Mover = packedMover[K, V]{m}
	// A float's digest would lose the sign of its zero.
	if t.isPacked = t.isExact && !m.numbers.isFloat && m.types.Value.Plain && m.types.Value.Size <= largestPackedValue; t.isPacked {
		t.valueSize = int(m.types.Value.Size)
	} else {
		shape.UseCodecs(reclaim.Codecs{}, config.Codecs)
		fields, err := reclaim.AddRecord[K, V](&shape)
		if err != nil {
			return nil, err
		}
		m.key, m.value, t.newSeparator = fields.First, fields.Second, m.newSeparator
		t.text, mover = as[reclaim.Field[string]](m.key), reclaim.MoverByKey(m.key, m.move)
	}
	layout := t.layout(shape)
	if layout.Mover = mover; t.isPacked {
		layout.Shrink = m.packSome
	}
	if t.domain, err = offheap.NewDomain(layout, opts...); err != nil {
		return nil, err
	}
	return m, nil
}

// newSeparator keeps only as much of a string as it must.
func (m *Map[K, V]) newSeparator(g *reclaim.Guard, slot int, left, right reclaim.Node) (tagged.Word, error) {
	key := m.key.View(g, right)
	if m.tree.isText {
		text := m.tree.text.View(g, right)
		key = textAsKey[K](text[:commonPrefix(m.tree.text.View(g, left), text)+1])
	}
	w, n, err := m.key.Alloc(g, slot, recordClass, key)
	if err == nil {
		seal(g, n, m.key)
	}
	return w, err
}

func (c *cursor) enter(t *tree) bool {
	c.t, c.g = t, t.domain.Enter()
	return c.g != nil
}

// search puts a cursor at a key. If the key is absent, the cursor's index is good only if needsPlace is set.
func (m *Map[K, V]) search(c *cursor, key K, needsPlace bool) {
	p := probe{needsPlace: needsPlace}
	switch g := c.g; {
	case m.tree.isExact:
		p.digest = digestOfNumber(m.numbers, key)
	case m.tree.isText:
		p.text = keyAsText(key)
		p.digest = digestOfText(p.text, 0)
	default:
		p.compare = func(n reclaim.Node) int { return m.compare(m.key.View(g, n), key) }
	}
	c.search(&p)
}

// A visit stands for the key that a cursor was at. It is the key's digest in a packed tree. In any other it is the record, which
// stays protected while the cursor uses its other slot.
type visit uint64

func (c *cursor) visit() visit {
	if c.t.isPacked {
		return visit(c.leaf().digests[c.index%leafWidth])
	}
	return visit(c.record)
}

// keyOf returns the key of a visit, lent or as a copy.
func (m *Map[K, V]) keyOf(g *reclaim.Guard, v visit, lends bool) K {
	switch {
	case m.tree.isPacked:
		return integerOf[K](m.numbers, uint64(v))
	case lends:
		return m.key.View(g, g.Node(tagged.Word(v)))
	}
	return m.key.Load(g, g.Node(tagged.Word(v)))
}

func (m *Map[K, V]) keyAt(c *cursor, lends bool) K { return m.keyOf(c.g, c.visit(), lends) }

func (m *Map[K, V]) valueAt(c *cursor, lends bool) V {
	switch {
	case m.tree.isPacked:
		return *(*V)(m.tree.value(c.leaf(), c.index))
	case lends:
		return m.value.View(c.g, c.g.Node(c.record))
	}
	return m.value.Load(c.g, c.g.Node(c.record))
}

// Load returns the value of key, and whether it is present.
func (m *Map[K, V]) Load(key K) (value V, ok bool) {
	g := m.tree.domain.Enter()
	if g == nil {
		return value, false
	}
	if m.tree.isPacked {
		if at, isSure := m.tree.lookUp(g, digestOfNumber(m.numbers, key)); isSure {
			if at != nil {
				value = *(*V)(at)
			}
			g.Leave()
			return value, at != nil
		}
	}
	return m.loadAndLeave(g, key)
}

func (m *Map[K, V]) loadAndLeave(g *reclaim.Guard, key K) (value V, ok bool) {
	defer g.Leave()
	c := cursor{t: &m.tree, g: g}
	if m.search(&c, key, false); c.found {
		value = m.valueAt(&c, false)
	}
	return value, c.found
}

// View calls f with the value of key, if it is present, and reports whether it was.
// Its strings and slices are not copied: they are valid only during the call, whatever
// happens to the key meanwhile, and must not be changed.
func (m *Map[K, V]) View(key K, f func(V)) bool {
	if m.tree.isPacked {
		value, ok := m.Load(key)
		if ok {
			f(value)
		}
		return ok
	}
	var c cursor
	if !c.enter(&m.tree) {
		return false
	}
	defer c.g.Leave()
	if m.search(&c, key, false); c.found {
		c.g.Pause()
		m.value.Lend(c.g, c.g.Node(c.record), f)
	}
	return c.found
}

// WriteTo writes a snapshot of the entries, and returns the number of bytes. See [offheap.SaveFile].
//
// It runs beside other operations, in constant memory. The snapshot has every entry that is present throughout, with a value
// that it had during the call. If the map is closed meanwhile, the error is ErrClosed.
func (m *Map[K, V]) WriteTo(w io.Writer) (int64, error) {
	return saved.Write(w, m.tree.domain, m.types, func(yield func(K, V) bool) {
		m.each(span[K]{toward: forward, lends: true, renews: true}, yield)
	})
}

// ReadFrom stores the entries of a snapshot, and returns the number of bytes. See [offheap.LoadFile]. The snapshot may be of
// any map or cache. Its entries replace those with the same keys. Entries that have expired are left out, and the others
// lose their deadlines.
//
// It fails with ErrSnapshot, or as [Map.Store] does. After an error the map keeps the entries that it has stored, all of
// which were read from sound parts of the snapshot.
func (m *Map[K, V]) ReadFrom(r io.Reader) (int64, error) {
	return saved.Read(r, m.tree.domain, m.types, m.Store)
}

// Len returns the number of keys. It is exact when no operation is running.
func (m *Map[K, V]) Len() int { return m.tree.domain.Len() }

// Stats reports the map's memory. A node is a leaf, an inner node or a record.
func (m *Map[K, V]) Stats() offheap.Stats { return m.tree.domain.Stats() }

// Reclaim frees every removed node that can be freed now.
func (m *Map[K, V]) Reclaim() { m.tree.domain.Reclaim() }

// Close drops the entries and unmaps the map once running operations finish. It
// always returns nil.
func (m *Map[K, V]) Close() error {
	m.tree.domain.Close()
	return nil
}

// Instantiating here lets importers inline the fast paths: see package inline.
var _, _ = New[string, string], New[uint64, uint64]
