package asm

import (
	"unsafe"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
)

// A Pair is two words that change together. The zero Pair holds zeros.
//
// A Pair must lie on a 16-byte boundary, and its methods panic if it does not.
// Go aligns variables to 8 bytes only, so get one from [NewPair] or place it in
// an arena. Its memory must be writable even to load it.
type Pair struct {
	words [2]uint64
}

const pairAlignment = 16

// NewPair returns an aligned Pair on a cache line of its own.
func NewPair() *Pair {
	// Two lines contain a whole one wherever the allocator puts them.
	room := unsafe.Pointer(new([2 * cacheline.Size]byte))
	return (*Pair)(unsafe.Add(room, -uintptr(room)%cacheline.Size))
}

// Load returns both words as they stood at one instant.
func (p *Pair) Load() (lo, hi uint64) {
	inline.Do(func() {
		p.checkAlignment()
		if step.Simulated && step.Current != nil {
			words := step.Current.Load128(&p.words)
			lo, hi = words[0], words[1]
			return
		}
		lo, hi = load128(&p.words)
		raceAcquire(p)
	})
	return lo, hi
}

// CompareAndSwap writes (newLo, newHi) if p holds (oldLo, oldHi). Either way it
// returns the words that it found, as they stood at one instant.
func (p *Pair) CompareAndSwap(oldLo, oldHi, newLo, newHi uint64) (lo, hi uint64, swapped bool) {
	inline.Do(func() {
		p.checkAlignment()
		if step.Simulated && step.Current != nil {
			found, _ := step.Current.CompareAndSwap128(&p.words, [2]uint64{oldLo, oldHi}, [2]uint64{newLo, newHi})
			lo, hi = found[0], found[1]
			return
		}
		raceRelease(p)
		lo, hi = cas128(&p.words, oldLo, oldHi, newLo, newHi)
		raceAcquire(p)
	})
	return lo, hi, lo == oldLo && hi == oldHi
}

// checkAlignment turns what would be a fatal hardware fault into a panic.
func (p *Pair) checkAlignment() {
	if uintptr(unsafe.Pointer(p))%pairAlignment != 0 {
		panic("asm: misaligned Pair: 128-bit atomics need a 16-byte boundary")
	}
	_ = &p.words // a nil Pair panics here, not inside the assembly
}

// PairMethod names the instructions behind [Pair] on this machine, and reports
// whether they are lock-free.
func PairMethod() (name string, lockFree bool) { return pairMethod() }
