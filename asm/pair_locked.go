//go:build !arm64

package asm

import (
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/cacheline"
)

const lockedMethod = "mutex"

var pairLocks [64]struct {
	sync.Mutex
	_ [cacheline.Size - unsafe.Sizeof(sync.Mutex{})]byte
}

// casLocked is cas128 for a CPU with no such instruction. It writes the words one at a
// time, so loads must go through it too.
//
//lint:ignore U1000 on amd64 only assembly calls it
func casLocked(p *[2]uint64, oldLo, oldHi, newLo, newHi uint64) (lo, hi uint64) {
	lock := &pairLocks[uintptr(unsafe.Pointer(p))/cacheline.Size%uintptr(len(pairLocks))]
	lock.Lock()
	defer lock.Unlock()
	lo, hi = p[0], p[1]
	if lo == oldLo && hi == oldHi {
		atomic.StoreUint64(&p[1], newHi) // first, so that whoever sees the low word has seen both
		atomic.StoreUint64(&p[0], newLo)
	}
	return lo, hi
}
