package tagged

import (
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/step"
)

// A Cell holds a [Word] that goroutines share. Its methods are sequentially
// consistent. The zero Cell holds the zero Word.
type Cell struct {
	bits uint64
}

// Load returns the word in c.
func (c *Cell) Load() Word { return Word(step.Load(&c.bits)) }

// Store puts w in c.
func (c *Cell) Store(w Word) { step.Store(&c.bits, uint64(w)) }

// Swap puts w in c and returns the word that it replaced.
func (c *Cell) Swap(w Word) Word { return Word(step.Swap(&c.bits, uint64(w))) }

// CompareAndSwap puts next in c if c holds old, and reports whether it did.
func (c *Cell) CompareAndSwap(old, next Word) bool {
	return step.CompareAndSwap(&c.bits, uint64(old), uint64(next))
}

// Init puts w in a cell that no other goroutine can reach yet. It is cheaper
// than [Cell.Store].
func (c *Cell) Init(w Word) { step.Init(&c.bits, uint64(w)) }

// A Counter holds a number that goroutines share: a count, an epoch, a lock.
// Its methods are sequentially consistent, except [Counter.StoreLight]. The
// zero Counter holds zero.
type Counter struct {
	bits uint64
}

// Load returns the number in c.
func (c *Counter) Load() uint64 { return step.Load(&c.bits) }

// Store puts n in c.
func (c *Counter) Store(n uint64) { step.Store(&c.bits, n) }

// StoreLight puts n in c, where other goroutines are only sure to see it after
// they call [asm.HeavyFence].
func (c *Counter) StoreLight(n uint64) { asm.StoreLight(&c.bits, n) }

// Swap puts n in c and returns the number that it replaced.
func (c *Counter) Swap(n uint64) uint64 { return step.Swap(&c.bits, n) }

// Add adds delta to c and returns the sum.
func (c *Counter) Add(delta int64) uint64 { return step.Add(&c.bits, uint64(delta)) }

// CompareAndSwap puts next in c if c holds old, and reports whether it did.
func (c *Counter) CompareAndSwap(old, next uint64) bool {
	return step.CompareAndSwap(&c.bits, old, next)
}

// Init puts n in a counter that no other goroutine can reach yet.
func (c *Counter) Init(n uint64) { step.Init(&c.bits, n) }
