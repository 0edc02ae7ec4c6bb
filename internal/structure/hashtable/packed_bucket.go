package hashtable

// A bucket's slots are read while they may be changing. So this file moves entries as words, for which
// it needs unsafe.

import (
	"unsafe"

	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A bucket of the packed layout is two cells.
type bucket struct {
	*header
	slots unsafe.Pointer
}

// A header is two words that change together, by a 128-bit swap.
type header struct {
	link  reclaim.Link // to the overflow; its tag is the bucket's version
	lanes uint64
}

const headerWords = 2

func (t *table) bucketAt(s cellID, entryWords uintptr) (b bucket) {
	inline.Do(func() {
		b = bucket{(*header)(t.columns[0].cell(s, headerWords)), t.columns[1].cell(s, slots*entryWords)}
	})
	return b
}

// A state is the two words of a header.
type state struct {
	link  tagged.Word
	lanes lanes
}

// An item is the words of a pair, and then zeros.
type item [4]uint64

func itemOf[K comparable, V any](key K, value V) (it item) {
	*pairIn[K, V](&it) = pair[K, V]{value, key}
	return it
}

func pairIn[K comparable, V any](it *item) *pair[K, V] { return (*pair[K, V])(unsafe.Pointer(it)) }

// pairWords is a constant in each instantiation.
func pairWords[K comparable, V any]() uintptr {
	return (unsafe.Sizeof(pair[K, V]{}) + wordSize - 1) / wordSize
}

// load returns a state whose lanes may be the later of the two. They are of that version if it is still
// current afterwards, and is not zero: a cell starts as zeros, and is zeros again once the table shrinks.
func (b *header) load() state { return state{b.link.Load(), lanes(step.LoadAfter(&b.lanes))} }

// isAt reports whether nothing but reservations has changed in b since it was in a state. Then all that
// was read from its live slots meanwhile is whole.
func (b *header) isAt(s state) bool {
	if !swapsAreAtomic {
		return b.lockedLink() == s.link
	}
	return b.link.Load() == s.link
}

// Without a 128-bit instruction a swap writes the lanes and then the link, under a lock. The fast paths
// could see half of that.
var _, swapsAreAtomic = asm.PairMethod()

func (b *header) lockedLink() tagged.Word {
	link, _ := (*asm.Pair)(unsafe.Pointer(b)).Load()
	return tagged.Word(link)
}

// read returns the item in a slot, which may be torn. Its loads are atomic, so that on arm64 too they
// are over before the version is loaded again.
func (b bucket) read(slot slotSet, entryWords uintptr) (it item) {
	for i := range entryWords {
		it[i] = step.Load(b.word(slot, entryWords, i))
	}
	return it
}

// write fills a slot that the caller has reserved.
func (b bucket) write(slot slotSet, entryWords uintptr, it item) {
	for i := range entryWords {
		step.StoreLight(b.word(slot, entryWords, i), it[i])
	}
}

func (b bucket) word(slot slotSet, entryWords, i uintptr) *uint64 {
	return (*uint64)(unsafe.Add(b.slots, (slot.position()*entryWords+i)*wordSize))
}

// readPair and writePair are read and write for the fast paths. Where the CPU keeps loads in order, and
// stores too, they copy the pair as it is.
func readPair[K comparable, V any](b bucket, slot slotSet) (p pair[K, V]) {
	inline.Do(func() {
		if step.PlainStores && !step.Simulated {
			p = *(*pair[K, V])(unsafe.Pointer(b.word(slot, pairWords[K, V](), 0)))
		} else {
			it := b.read(slot, pairWords[K, V]())
			p = *pairIn[K, V](&it)
		}
	})
	return p
}

func writePair[K comparable, V any](b bucket, slot slotSet, key K, value V) {
	inline.Do(func() {
		if step.PlainStores && !step.Simulated {
			*(*pair[K, V])(unsafe.Pointer(b.word(slot, pairWords[K, V](), 0))) = pair[K, V]{value, key}
		} else {
			b.write(slot, pairWords[K, V](), itemOf(key, value))
		}
	})
}

func (b *header) swap(old, next state) bool {
	return inline.Value(func() bool {
		_, _, swapped := (*asm.Pair)(unsafe.Pointer(b)).CompareAndSwap(uint64(old.link), uint64(old.lanes), uint64(next.link), uint64(next.lanes))
		return swapped
	})
}

// with returns the next version of s. That is flagged, so as never to be zero.
func (s state) with(overflow tagged.Index, l lanes) state {
	return state{s.link.Next(overflow).WithFlag(), l}
}

func (s state) withLanes(l lanes) state { return s.with(s.link.Index(), l) }

// reserve takes up to n of the usable slots that are free, and returns them and the state that results.
// It reports false if b has changed its version.
func (b *header) reserve(s state, usable slotSet, n int) (taken slotSet, after state, ok bool) {
	for now := s; now.link == s.link; now = b.load() {
		taken = (now.lanes.holding(free) & usable).atMost(n)
		after = (state{now.link, now.lanes.with(taken, reserved)})
		if taken == 0 {
			return 0, s, true
		} else if b.swap(now, after) {
			return taken, after, true
		}
	}
	return 0, s, false
}

// commit changes b from one version to the next, and reports false if it has left the first. Other
// writers' reservations carry over.
func (b *header) commit(from, to state) bool {
	for now := from; now.link == from.link; now = b.load() {
		if b.swap(now, state{to.link, now.lanes ^ from.lanes ^ to.lanes}) {
			return true
		}
	}
	return false
}

// cancel frees slots that the caller has reserved.
func (b *header) cancel(taken slotSet) {
	for now := b.load(); taken != 0 && !b.swap(now, state{now.link, now.lanes.with(taken, free)}); {
		now = b.load()
	}
}
