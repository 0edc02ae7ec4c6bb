package hashtable

import (
	"cmp"
	"slices"
	"unsafe"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/prefetch"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/reclaim"
)

// buckets is the part of the packed layout that does not depend on the types.
type buckets struct {
	*base
	entryWords int
	usable     slotSet // all, except under test, where a few keys should overflow
	mostShort  int     // the constant, except under test
	items      reclaim.Field[[]byte]
	hashOf     func(item) hash
}

// perBucket is the entries that a bucket holds on average, at which about one in twenty overflows.
const perBucket = 4

func (m *buckets) open(layout reclaim.Layout, config reclaim.Config, opts []offheap.Option) error {
	m.usable, m.mostShort = firstSlots(slots), mostShort
	if config.Eager {
		m.usable, m.mostShort = firstSlots(2), 3
		m.table.bucketsFor = func(entries int) int { return (entries + 1) / 2 }
	}
	return m.base.open(layout, opts, config.Capacity, func(_ *reclaim.Guard, first order, depth int) {
		m.bucket(first).swap(state{}, state{}.withLanes(lanes(0).withDepth(depth)))
	})
}

// The slots that protect overflows. A split or merge has two buckets in hand.
const (
	bucketSlot, upperSlot = 0, 1
	overflowSlot          = 2 // a new one
	packedSlots           = 3
)

// A snapshot is a bucket as it was at one instant. Its overflow, if it has one, is protected.
type snapshot struct {
	state
	bucket bucket
	first  order
}

// end returns the order after the bucket's last.
func (at *snapshot) end() order { return at.first + widthAt(at.lanes.depth()) }

// isCurrent reports whether all that has been read through the snapshot so far is sound.
func (at *snapshot) isCurrent() bool { return at.bucket.isAt(at.state) }

func (m *buckets) bucket(first order) bucket {
	if m.table.columns[1].cellWords == 0 {
		return m.table.indexBucketAt(cellIDOfBucket(first))
	}
	return m.table.bucketAt(cellIDOfBucket(first), uintptr(m.entryWords))
}

// touch starts to fetch the bucket of an order.
func (m *buckets) touch(o order) {
	if e := m.table.load(); e.isLarge() {
		b := m.bucket(e.bucketOf(o))
		prefetch.Span(unsafe.Pointer(b.header), headerWords*wordSize)
		prefetch.Span(b.slots, uintptr(slots*m.entryWords*wordSize))
	}
}

func (m *buckets) snapshot(g *reclaim.Guard, slot int, first order) snapshot {
	for b := m.bucket(first); ; {
		if s := (state{g.Protect(slot, &b.link), lanes(step.Load(&b.lanes))}); b.isAt(s) && (s.link != 0 || s.lanes.isDormant()) {
			return snapshot{s, b, first}
		}
	}
}

// locate returns the bucket of o.
func (m *buckets) locate(g *reclaim.Guard, slot int, o order) snapshot {
	for first := m.table.bucketOf(o); ; {
		switch at := m.snapshot(g, slot, first); {
		case at.lanes.covers(first, o):
			return at
		case !at.lanes.isDormant(): // split further than we knew
			first = o & maskOf(at.lanes.depth())
		case !m.wake(&at): // not split off yet, or merged back
			first = parentOf(first)
		}
	}
}

// A location is a key's bucket, and where the key is in that.
type location struct {
	snapshot
	slot    slotSet // zero unless it is in one
	spilled int     // its number in the overflow, or none
	item    item
}

const none = -1

func (at *location) found() bool { return at.slot != 0 || at.spilled != none }

// find sets at to the location of the item with a hash that is wanted, as it was at one instant.
func (m *buckets) find(g *reclaim.Guard, at *location, h hash, wanted func(item) bool) {
	for {
		*at = location{snapshot: m.locate(g, bucketSlot, h.order()), spilled: none}
		for slot := range at.lanes.holding(h.probe().fingerprint()).each() {
			if it := at.bucket.read(slot, uintptr(m.entryWords)); wanted(it) {
				at.slot, at.item = slot, it
				break
			}
		}
		if at.slot == 0 && at.lanes&h.probe().filter() != 0 {
			for i, it := range m.spilled(g, &at.snapshot) {
				if wanted(it) {
					at.spilled, at.item = i, it
					break
				}
			}
		}
		if at.isCurrent() {
			return
		}
	}
}

// read appends the items of o's bucket.
func (m *buckets) read(g *reclaim.Guard, o order, items []item) (snapshot, []item) {
	for {
		at := m.locate(g, bucketSlot, o)
		if all, sound := m.appendAll(g, &at, items); sound {
			return at, all
		}
	}
}

type orderedItem struct {
	order order
	item  item
}

// sortedFrom appends the items of o's bucket from o on, in order, and returns the next bucket.
func (m *buckets) sortedFrom(g *reclaim.Guard, o order, sorted []orderedItem) ([]orderedItem, order) {
	at, items := m.read(g, o, make([]item, 0, fewItems))
	for _, it := range items {
		if each := m.hashOf(it).order(); each >= o {
			sorted = append(sorted, orderedItem{each, it})
		}
	}
	slices.SortFunc(sorted, func(a, b orderedItem) int { return cmp.Compare(a.order, b.order) })
	return sorted, at.end()
}

// appendAll appends the items of a bucket, and reports whether they are sound.
func (m *buckets) appendAll(g *reclaim.Guard, at *snapshot, items []item) ([]item, bool) {
	for slot := range at.lanes.live().each() {
		items = append(items, at.bucket.read(slot, uintptr(m.entryWords)))
	}
	for _, it := range m.spilled(g, at) {
		items = append(items, it)
	}
	return items, at.isCurrent()
}
