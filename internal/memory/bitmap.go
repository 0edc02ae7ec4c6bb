package memory

import (
	"math/bits"

	"github.com/offheap/offheap/tagged"
)

// A bitmap is a row of shared bits. Its methods work on the bits from from up to
// to, and are atomic for each word but not for the whole range.
type bitmap []tagged.Counter

func newBitmap(bits int) bitmap { return make(bitmap, ceilDiv(bits, 64)) }

// span returns the word that holds bit from, and its bits that are in the range.
func (m bitmap) span(from, to int) (word *tagged.Counter, mask uint64) {
	return &m[from>>6], (1<<uint(to-from) - 1) << (from & 63)
}

// nextWord returns the first bit of the word after the one that holds bit at.
func nextWord(at int) int { return (at | 63) + 1 }

// setWhileClear sets bits a word at a time until it meets one that is set already.
// It returns the end of those it set. All callers go upwards, so of two that
// collide, the one ahead goes on.
func (m bitmap) setWhileClear(from, to int) int {
	for from < to {
		word, mask := m.span(from, to)
		old := word.Load()
		if old&mask != 0 {
			return from
		}
		if word.CompareAndSwap(old, old|mask) {
			from = nextWord(from)
		}
	}
	return to
}

// set sets bits, and returns how many were clear.
func (m bitmap) set(from, to int) (changed int) {
	for ; from < to; from = nextWord(from) {
		changed += bits.OnesCount64(setBits(m.span(from, to)))
	}
	return changed
}

// clear clears bits, and returns how many were set.
func (m bitmap) clear(from, to int) (changed int) {
	for ; from < to; from = nextWord(from) {
		changed += bits.OnesCount64(clearBits(m.span(from, to)))
	}
	return changed
}

// count returns how many bits are set.
func (m bitmap) count(from, to int) (n int) {
	for ; from < to; from = nextWord(from) {
		word, mask := m.span(from, to)
		n += bits.OnesCount64(word.Load() & mask)
	}
	return n
}

// setBits sets the bits of mask, and returns those that were clear.
func setBits(word *tagged.Counter, mask uint64) (changed uint64) {
	for {
		if old := word.Load(); old&mask == mask || word.CompareAndSwap(old, old|mask) {
			return mask &^ old
		}
	}
}

// clearBits clears the bits of mask, and returns those that were set.
func clearBits(word *tagged.Counter, mask uint64) (changed uint64) {
	for {
		if old := word.Load(); old&mask == 0 || word.CompareAndSwap(old, old&^mask) {
			return mask & old
		}
	}
}

// nextSet returns the first set bit, or to.
func (m bitmap) nextSet(from, to int) int { return m.next(from, to, 0) }

// nextClear returns the first clear bit, or to.
func (m bitmap) nextClear(from, to int) int { return m.next(from, to, ^uint64(0)) }

func (m bitmap) next(from, to int, flip uint64) int {
	for ; from < to; from = nextWord(from) {
		if found := (m[from>>6].Load() ^ flip) >> (from & 63); found != 0 {
			return min(from+bits.TrailingZeros64(found), to)
		}
	}
	return to
}

// nextGap is nextClear, but skips what one word shows to be fewer than n clear bits
// in a row. It takes a crowded word in a few instructions, not a hole at a time.
func (m bitmap) nextGap(from, to, n int) int {
	n = min(n, 64)
	for ; from < to; from = nextWord(from) {
		blocked := m[from>>6].Load() // will have each bit that has a set one among the n from it
		for width := 1; width < n; width *= 2 {
			blocked |= blocked >> (min(width, n-width) & 63)
		}
		if found := ^blocked >> (from & 63); found != 0 {
			return min(from+bits.TrailingZeros64(found), to)
		}
	}
	return to
}

// clearSince returns the bit after the last set bit, or from.
func (m bitmap) clearSince(from, to int) int { return m.since(from, to, 0) }

// setSince returns the bit after the last clear bit, or from.
func (m bitmap) setSince(from, to int) int { return m.since(from, to, ^uint64(0)) }

func (m bitmap) since(from, to int, flip uint64) int {
	for ; from < to; to = (to - 1) &^ 63 {
		if found := (m[(to-1)>>6].Load() ^ flip) << (-to & 63); found != 0 {
			return max(to-bits.LeadingZeros64(found), from)
		}
	}
	return from
}
