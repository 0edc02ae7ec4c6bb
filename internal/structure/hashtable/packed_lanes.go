package hashtable

import (
	"iter"
	"math/bits"

	"github.com/offheap/offheap/tagged"
)

// lanes is the word that describes a packed bucket. Each slot has a lane of seven bits, which says that
// it is free, that a writer has reserved it, or the fingerprint of the entry in it.
//
//	| filter | tombstone | depth | lane 6 | … | lane 1 | lane 0 |
//
// The depth is stored plus one, so a bucket of zeros is dormant. Each entry in the overflow sets one
// bit of the filter, which spares most lookups a visit there. For the tombstone, see overflow.
type lanes uint64

const (
	slots, laneBits = 7, 7
	laneMask        = 1<<laneBits - 1
	free, reserved  = 0, 1

	laneOnes  = (1<<(slots*laneBits) - 1) / laneMask
	laneHighs = laneOnes << (laneBits - 1)
	laneLows  = laneHighs - laneOnes

	fieldBits      = 5
	fieldMask      = 1<<fieldBits - 1
	depthShift     = slots * laneBits
	tombstoneShift = depthShift + fieldBits
	filterShift    = tombstoneShift + fieldBits

	depthField, filterField lanes = fieldMask << depthShift, fieldMask << filterShift

	dormant = -1 // a depth
)

// A probe is all that a lookup holds against a bucket's lanes: a fingerprint in every lane, a bit of the
// filter, and the mask of the depth. A load from a table is fewer instructions than working it out.
type probe lanes

var probes = func() (all [256]probe) {
	for i := range lanes(len(all)) {
		all[i] = probe((i%(laneMask-1)+2)*laneOnes | depthField | 1<<(filterShift+i%fieldBits))
	}
	return all
}()

func (h hash) probe() probe { return probes[uint8(h)] }

// fingerprint returns a number from 2 to 127.
func (p probe) fingerprint() lanes { return lanes(p) & laneMask }
func (p probe) filter() lanes      { return lanes(p) & filterField }

// matches returns the slots with the fingerprint, and now and then another live one after the first.
func (l lanes) matches(p probe) slotSet {
	x := l ^ lanes(p)
	return slotSet((x - laneOnes) &^ x & laneHighs)
}

// rulesOutElsewhere reports whether a key can only be in the slots: its bucket has the height that the
// table says, and its filter says no.
func (l lanes) rulesOutElsewhere(p probe, at height) bool {
	return uint(l&lanes(p)>>depthShift)+uint(at) == 64
}

// holding returns the slots whose lanes have a value.
func (l lanes) holding(value lanes) slotSet {
	x := l ^ value*laneOnes
	return slotSet(^(x&laneLows + laneLows | x) & laneHighs)
}

func (l lanes) live() slotSet { return slotSet(laneHighs) &^ (l &^ laneOnes).holding(free) }

// with returns l with a value in the lanes of some slots.
func (l lanes) with(set slotSet, value lanes) lanes {
	ones := lanes(set >> (laneBits - 1))
	return l&^(ones*laneMask) | ones*value
}

func (l lanes) depth() int                   { return int(l>>depthShift&fieldMask) - 1 }
func (l lanes) isDormant() bool              { return l&depthField == 0 }
func (l lanes) withDepth(depth int) lanes    { return l.withField(depthShift, depth) }
func (l lanes) tombstone() int               { return int(l>>tombstoneShift&fieldMask) - 1 }
func (l lanes) withTombstone(i int) lanes    { return l.withField(tombstoneShift, i) }
func (l lanes) withField(shift, n int) lanes { return l&^(fieldMask<<shift) | lanes(n+1)<<shift }

func (l lanes) withoutOverflow() lanes { return l.withTombstone(none) &^ filterField }

// covers reports whether a bucket with these lanes is the one for an order that it once had.
func (l lanes) covers(bucket, o order) bool {
	return !l.isDormant() && (o^bucket)>>(uint(tagged.TagBits-l.depth())&31) == 0
}

// A slotSet has the top bit of the lane of each of its slots.
type slotSet uint64

func firstSlots(n int) slotSet { return laneHighs & (1<<(n*laneBits) - 1) }

func (s slotSet) len() int       { return bits.OnesCount64(uint64(s)) }
func (s slotSet) first() slotSet { return s & -s }

// position returns the number of the first slot.
func (s slotSet) position() uintptr { return uintptr(bits.TrailingZeros64(uint64(s))) * 37 >> 8 } // ÷ 7

// atMost returns the first n slots, or all that there are.
func (s slotSet) atMost(n int) slotSet {
	rest := s
	for ; n > 0 && rest != 0; n-- {
		rest &= rest - 1
	}
	return s &^ rest
}

// each yields the slots one at a time.
func (s slotSet) each() iter.Seq[slotSet] {
	return func(yield func(slotSet) bool) {
		for rest := s; rest != 0 && yield(rest.first()); {
			rest &= rest - 1
		}
	}
}
