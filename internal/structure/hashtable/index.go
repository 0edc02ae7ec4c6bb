package hashtable

import (
	"iter"
	"math/bits"
	"unsafe"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/prefetch"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// An Index is a packed table of places, by order. What a place means is up to its user, who also tells
// apart the keys that share an order. A bucket is one cell, whose last word remembers four orders that
// have left:
//
//	| header | order, place | … seven of them … | ghosts |
type Index struct {
	base
	buckets buckets
}

const (
	// PlaceBits is the width of a place.
	PlaceBits = 64 - tagged.TagBits
	// EndOrder is above every order.
	EndOrder = endOrder
	// IndexSlots is the number of a guard's slots that an index uses, from the first.
	IndexSlots = packedSlots
	// UserClass is the class of the user's nodes.
	UserClass = 1

	indexCellWords = headerWords + slots + 1
)

// TailedShape returns the shape that the user's nodes must extend, and their tail.
func TailedShape() (reclaim.Shape, reclaim.Field[[]byte], error) { return overflowShape() }

// Open opens a domain for the index and its user, who has one shape and so many slots in all. See [reclaim.Layout] for evict.
func (x *Index) Open(user reclaim.Shape, allSlots int, evict func(*reclaim.Guard, int, bool) bool, opts []offheap.Option) (*reclaim.Domain, error) {
	shape, items, err := overflowShape()
	if err != nil {
		return nil, err
	}
	x.buckets = buckets{base: &x.base, entryWords: 1, items: items, hashOf: func(it item) hash {
		return hashOfOrder(order(it[0] >> PlaceBits))
	}}
	x.table.columns[0].cellWords = indexCellWords
	x.table.bucketsFor = func(entries int) int { return entries / perBucket }
	err = x.buckets.open(reclaim.Layout{Shapes: []reclaim.Shape{shape, user}, Slots: allSlots, Evict: evict}, options.Of(opts), opts)
	return x.domain, err
}

// hashOfOrder takes the fingerprint from the bits that say least about the bucket.
func hashOfOrder(o order) hash { return firstHash(o) | hash(uint8(o)) }

func (t *table) indexBucketAt(s cellID) bucket {
	cell := t.columns[0].cell(s, indexCellWords)
	return bucket{(*header)(cell), unsafe.Add(cell, headerWords*wordSize)}
}

func (b bucket) ghosts() *uint64 { return (*uint64)(unsafe.Add(b.slots, slots*wordSize)) }

// home returns the bucket that the table has for an order, and its height there.
func (x *Index) home(o order) (b bucket, at height) {
	inline.Do(func() {
		at = x.table.load().heightAt(firstHash(o))
		b = x.table.indexBucketAt(cellIDOf(firstHash(o), at))
	})
	return b, at
}

// Touch starts to fetch the bucket of an order.
func (x *Index) Touch(o order) {
	b, _ := x.home(o)
	prefetch.Span(unsafe.Pointer(b.header), indexCellWords*wordSize)
}

// A Candidate is a place that has been read from a bucket. It may be nonsense, unless it is still
// current afterwards.
type Candidate struct {
	Place   uint64
	header  *header
	version tagged.Word
}

// Exists reports false for the zero Candidate.
func (c Candidate) Exists() bool { return c.header != nil }

// IsCurrent reports whether the place has been in the index ever since it was read.
func (c Candidate) IsCurrent() bool { return c.header.isAt(state{link: c.version}) }

// TryFind returns the likeliest place for an order, if one look finds it. Otherwise it reports whether it is
// sure that there is none. It needs no guard.
func (x *Index) TryFind(o order) (c Candidate, none bool) {
	if !swapsAreAtomic {
		return c, false
	}
	b, at := x.home(o)
	step.Observe(b.ghosts()) // fetches the bucket's second cache line along with its first
	s, p := b.load(), hashOfOrder(o).probe()
	if s.link == 0 {
		return c, false
	}
	for matched := s.lanes.matches(p); matched != 0; matched &= matched - 1 {
		if word := step.Load(b.word(matched, 1, 0)); order(word>>PlaceBits) == o && !s.lanes.isDormant() {
			return Candidate{placeIn(word), b.header, s.link}, false
		}
		if b.link.Load() != s.link {
			return c, false
		}
	}
	return c, s.lanes.rulesOutElsewhere(p, at)
}

func placeIn(word uint64) uint64 { return word & (1<<PlaceBits - 1) }

// A Position is where an entry is in the index, or would be. It lasts until the guard is next used for
// the index, or renewed.
type Position struct {
	location
	order order
}

// Found reports whether there is an entry.
func (at *Position) Found() bool { return at.found() }

// Find sets at to the entry of an order that accept wants. It may ask about one several times.
func (x *Index) Find(g *reclaim.Guard, at *Position, o order, accept func(Candidate) bool) {
	at.order = o
	x.buckets.find(g, &at.location, hashOfOrder(o), func(it item) bool {
		return order(it[0]>>PlaceBits) == o && accept(Candidate{placeIn(it[0]), at.bucket.header, at.link})
	})
}

// Put is one attempt to give an entry a place. It reports false, with no error, if the bucket has changed.
func (x *Index) Put(g *reclaim.Guard, at *Position, place uint64) (bool, error) {
	return x.buckets.put(g, &at.location, hashOfOrder(at.order), item{uint64(at.order)<<PlaceBits | place})
}

// Drop is one attempt to remove the entry that was found.
func (x *Index) Drop(g *reclaim.Guard, at *Position) bool {
	dropped := x.buckets.drop(g, &at.location)
	if dropped && !at.link.IsNil() {
		x.buckets.drawIn(g, at.order)
	}
	return dropped
}

// Run appends the entries of the first order from o on that has any in o's bucket. It returns that order,
// or the bucket's last if there is none.
func (x *Index) Run(g *reclaim.Guard, o order, run []Candidate) ([]Candidate, order) {
	at, items := x.buckets.read(g, o, make([]item, 0, fewItems))
	first := at.end() - 1
	for _, it := range items {
		if each := order(it[0] >> PlaceBits); each >= o {
			first = min(first, each)
		}
	}
	for _, it := range items {
		if order(it[0]>>PlaceBits) == first {
			run = append(run, Candidate{placeIn(it[0]), at.bucket.header, at.link})
		}
	}
	return run, first
}

// ghostOf returns 16 bits that are not all zero.
func ghostOf(o order) uint64 { return uint64(o&0x7fff | 0x8000) }

// Remember makes a ghost of the order at a position, in place of its bucket's oldest. Ghosts are only
// hints, so a race may lose one.
func (at *Position) Remember() {
	ghosts := at.bucket.ghosts()
	step.Publish(ghosts, step.Observe(ghosts)<<16|ghostOf(at.order))
}

// Remembers reports whether an order has a ghost. It needs no guard.
func (x *Index) Remembers(o order) bool {
	b, _ := x.home(o)
	for ghosts := step.Observe(b.ghosts()); ghosts != 0; ghosts >>= 16 {
		if uint64(uint16(ghosts)) == ghostOf(o) {
			return true
		}
	}
	return false
}

// DueBytes returns the size that the table should have for its entries, or for its capacity.
func (x *Index) DueBytes() int { return x.table.due(x.domain) * indexCellWords * wordSize }

// GrowthBytes returns what to keep free for the table. The table commits memory in steps, and this rises as the next step
// comes nearer, so that the two together grow smoothly. A table that has fallen behind gets a whole step.
func (x *Index) GrowthBytes() int {
	buckets := x.table.load().buckets()
	l := level{&x.table.columns[0], bits.Len(uint(buckets))}
	if x.table.due(x.domain) > buckets+buckets/64 {
		return l.unit() * wordSize
	}
	return (l.unit() - (l.committedFor(buckets) - l.wordsFor(buckets))) * wordSize
}

// Shrink takes about so many bytes from a table that is too large for its entries, and waits for nobody.
func (x *Index) Shrink(bytes int) { x.buckets.shrink(bytes/(indexCellWords*wordSize)+1, briefly) }

// Trim makes the table fit its entries.
func (x *Index) Trim() { x.buckets.shrink(allBuckets, patiently) }

// Tour yields ranges of orders, which together have each order once. They begin at start, and are not neighbours.
func (x *Index) Tour(start order) iter.Seq2[order, order] {
	return tour(x.table.load().depthOfMost(), start, x.buckets.touch)
}
