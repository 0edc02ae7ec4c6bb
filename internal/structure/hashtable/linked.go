package hashtable

import (
	"unsafe"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/prefetch"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// linked is the split-ordered list of Ori Shalev and Nir Shavit ("Split-Ordered
// Lists: Lock-Free Extensible Hash Tables", 2006). All entries are on one
// Harris-Michael list, sorted by order. A bucket is a sentinel in that list, a place
// to start, which is linked when it is first needed. Growing the table moves no entry:
//
//	[0] ─► 1 ─► 3 ─────────► 5 ─► 6 ─► end      one bucket
//	[0] ─► 1 ─► 3 ─► [4] ─► 5 ─► 6 ─► end       two
//
// Three things differ from the paper. A sentinel is the table's own cell and not a
// node behind it, and each link carries the order of its target, so a search touches
// no memory beyond the entries that it must pass. And Trim can take sentinels out
// again. A cell is in one of these states:
//
//	zero      absent
//	flagged   claimed by a goroutine that is linking it; it may be linked already
//	plain     live: on the list, and naming its successor
//	marked    being removed by Trim
//
// An entry never changes. A store puts a new one behind it with the same swap that
// marks it removed, so a key that is being overwritten never looks absent.
type linked[K comparable, V any] struct {
	core[K]
	key    reclaim.Field[K]
	value  reclaim.Field[V]
	capped bool
}

// An entry is followed in memory by its key and its value. Its order is not in it,
// but in the link that leads to it.
type entry struct {
	next reclaim.Link
}

var end = sentinel(endOrder)

// sentinel returns the word that leads to a bucket's cell. Its index is nil, so
// schemes neither protect nor count it.
func sentinel(bucket order) tagged.Word { return tagged.To(tagged.Nil).WithTag(bucket) }

func live(cell tagged.Word) bool { return cell != 0 && !cell.Flagged() && !cell.Marked() }

// bucketsFor keeps a table two thirds full, and a small one a quarter: that costs under 256 KiB, and
// lets most lookups end at their first entry. Beside short strings such a table would be a third of the
// map, so it is kept to an eighth of their records.
func (m *linked[K, V]) bucketsFor(entries int) int {
	const smallTable = 1 << 15
	buckets := entries * 3 / 2
	if buckets > smallTable && !(m.key.Inline() && m.value.Inline()) && m.domain.Len() > 0 {
		buckets = min(buckets, max(int(m.domain.Stats().LiveBytes)/8/wordSize, entries/2))
	}
	return max(buckets, min(4*entries, smallTable))
}

// oneEach sizes a table under a small cap, which has no memory to spare, and under
// test, where a few keys should share buckets and split them.
func oneEach(entries int) int { return entries }

func newLinked[K comparable, V any](config reclaim.Config, opts []offheap.Option) (*linked[K, V], error) {
	m := new(linked[K, V])
	m.hasher = NewHasher[K]()
	shape, err := reclaim.ShapeOf[entry]()
	if err != nil {
		return nil, err
	}
	shape.UseCodecs(reclaim.Codecs{}, config.Codecs)
	record, err := reclaim.AddRecord[K, V](&shape)
	if err != nil {
		return nil, err
	}
	m.key, m.value, m.capped = record.First, record.Second, config.MaxBytes > 0
	m.table.columns[0].cellWords, m.table.bucketsFor = 1, m.bucketsFor
	if config.Eager || config.MaxBytes > 0 && config.MaxBytes < 16<<20 {
		m.table.bucketsFor = oneEach
	}
	layout := reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: linkedSlots, Mover: m, Shrink: m.giveBack, KeepsReserve: true}
	return m, m.open(layout, opts, config.Capacity, func(g *reclaim.Guard, bucket order, depth int) {
		g.Init(m.table.cell(bucket), sentinel(min(bucket+widthAt(depth), endOrder)))
	})
}

func (m *linked[K, V]) load(key K) (value V, ok bool) {
	o := m.hasher.hash(key).order()
	cell := m.table.cellFor(o)
	if m.table.rulesOut(cell, o) {
		return value, false
	}
	g := m.domain.Enter()
	if g == nil {
		return value, false
	}
	n, ok := m.lookup(g, cell, o, key)
	switch {
	case ok && !m.value.Inline():
		return m.loadAndLeave(g, n), true
	case ok:
		value = m.value.Load(g, n)
	}
	g.Leave()
	return value, ok
}

// loadAndLeave allows for an unmarshaller that panics.
func (m *linked[K, V]) loadAndLeave(g *reclaim.Guard, n reclaim.Node) V {
	defer g.Leave()
	return m.value.Load(g, n)
}

func (m *linked[K, V]) view(key K, f func(V)) bool {
	o := m.hasher.hash(key).order()
	cell := m.table.cellFor(o)
	if m.table.rulesOut(cell, o) {
		return false
	}
	g := m.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	n, ok := m.lookup(g, cell, o, key)
	if ok {
		g.Pause()
		m.value.Lend(g, n, f)
	}
	return ok
}

func (m *linked[K, V]) store(key K, value V, policy ifPresent) (old V, loaded bool, err error) {
	o := m.hasher.hash(key).order()
	if m.table.load().isLarge() { // so that the cell comes while the entry is being made
		prefetch.Span(unsafe.Pointer(m.table.cellFor(o)), wordSize)
	}
	g := m.domain.Enter()
	if g == nil {
		return old, false, offheap.ErrClosed
	}
	defer g.Leave()
	var added tagged.Word
	var at position
	for {
		if m.capped { // the reserve must know of an overwrite
			at = m.find(g, searchSlots, o, key)
		}
		if added, err = m.newEntry(g, o, key, value, at); err == nil {
			break
		} else if !g.Restart() {
			return old, false, err
		}
	}
	if policy != overwrite {
		old, loaded = m.exchange(g, key, added, policy)
		return old, loaded, nil
	}
	if m.capped && m.put(g, at, added) {
		return old, false, nil
	}
	for backoff := (asm.Backoff{}); !m.put(g, m.find(g, searchSlots, o, key), added); {
		backoff.Wait()
	}
	return old, false, nil
}

// exchange reads the old value before it changes anything, in case an unmarshaller panics.
func (m *linked[K, V]) exchange(g *reclaim.Guard, key K, added tagged.Word, policy ifPresent) (old V, loaded bool) {
	published := false
	defer func() {
		if !published {
			g.Discard(addedSlot, added)
		}
	}()
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		at := m.find(g, searchSlots, added.Tag(), key)
		old = m.valueAt(g, at, false)
		if at.found && policy == keepAndLoad {
			return old, true
		}
		if published = m.put(g, at, added); published {
			return old, at.found
		}
	}
}

func (m *linked[K, V]) remove(key K, load bool) (old V, loaded bool) {
	o := m.hasher.hash(key).order()
	if m.table.rulesOut(m.table.cellFor(o), o) {
		return old, false
	}
	g := m.domain.Enter()
	if g == nil {
		return old, false
	}
	defer g.Leave()
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		at := m.find(g, searchSlots, o, key)
		if load {
			old = m.valueAt(g, at, false)
		}
		if !at.found || m.replace(g, at, 0) {
			return old, at.found
		}
	}
}

// valueAt returns the value that was found, or else the zero value.
func (m *linked[K, V]) valueAt(g *reclaim.Guard, at position, lends bool) (value V) {
	switch {
	case !at.found:
		return value
	case lends:
		return m.value.View(g, g.Node(at.curr))
	}
	return m.value.Load(g, g.Node(at.curr))
}

func (m *linked[K, V]) observe(g *reclaim.Guard, key K, lends bool) (seen observation[V]) {
	seen.hash = m.hasher.hash(key)
	seen.position = m.find(g, searchSlots, seen.hash.order(), key)
	seen.value, seen.found = m.valueAt(g, seen.position, lends), seen.position.found
	return seen
}

// changeIfSame relies on the entry that was seen being protected ever since: the same
// index is then the same entry.
func (m *linked[K, V]) changeIfSame(g *reclaim.Guard, seen *observation[V], key K, value V, op offheap.Op) (changed bool, err error) {
	var added tagged.Word
	if op == offheap.Update {
		if added, err = m.newEntry(g, seen.hash.order(), key, value, seen.position); err != nil {
			return false, err
		}
	}
	for at := seen.position; !m.put(g, at, added); {
		at = m.find(g, repeatSlots, seen.hash.order(), key)
		if at.found != seen.found || at.found && at.curr != seen.position.curr {
			if !added.IsNil() {
				g.Discard(addedSlot, added)
			}
			return false, nil
		}
	}
	return true, nil
}
