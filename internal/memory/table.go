package memory

import (
	"sync/atomic"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/step"
)

// A table is a growing array of words, which a reader reaches with two loads. It grows by
// copying. Whoever copies it freezes it first, and a writer that then finds it frozen writes
// again to the copy, so no write is lost.
//
// It needs unsafe because a slice would take a third load, and a bounds check.
type table struct {
	current unsafe.Pointer // to a tableHead; only atomics use it
}

// A tableHead is followed in memory by the table's words.
type tableHead struct {
	length, frozen uint64
}

const (
	wordSize  = 8
	headWords = 2
)

func newTableHead(length int) *tableHead {
	h := (*tableHead)(unsafe.Pointer(&make([]uint64, headWords+length)[0]))
	h.length = uint64(length)
	return h
}

func (t *table) init() { t.current = unsafe.Pointer(newTableHead(4)) }

func (t *table) head() *tableHead { return (*tableHead)(atomic.LoadPointer(&t.current)) }

// at returns the address of a word that has been set.
func (t *table) at(i uint32) *uint64 { return t.head().at(i) }

func (h *tableHead) at(i uint32) *uint64 {
	return (*uint64)(unsafe.Add(unsafe.Pointer(h), (headWords+uintptr(i))*wordSize))
}

func (t *table) set(i uint32, value uint64) {
	for {
		h := t.head()
		if uint64(i) < h.length {
			step.Store(h.at(i), value)
			if step.Load(&h.frozen) == 0 {
				return
			}
		}
		t.grow(h)
	}
}

// cover makes the table long enough to have a word.
func (t *table) cover(i uint32) {
	for h := t.head(); uint64(i) >= h.length; h = t.head() {
		t.grow(h)
	}
}

func (t *table) grow(h *tableHead) {
	step.Store(&h.frozen, 1)
	longer := newTableHead(2 * int(h.length))
	for n := range uint32(h.length) {
		*longer.at(n) = step.Load(h.at(n))
	}
	atomic.CompareAndSwapPointer(&t.current, unsafe.Pointer(h), unsafe.Pointer(longer))
}
