// Package vm gets memory from the kernel and gives it back. It is the only
// package that knows how each operating system spells that.
package vm

import (
	"errors"
	"math"
	"os"
	"sync/atomic"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/step"
)

// PageSize is the unit in which memory is mapped and released.
var PageSize = pageSize()

// pretendLargePages is set by the linker, so that CI can test with pages of 64 KiB and compile nothing again.
var pretendLargePages string

func pageSize() int {
	if pretendLargePages != "" {
		return max(os.Getpagesize(), 64<<10)
	}
	return os.Getpagesize()
}

// HugePageSize is the size of a huge page. On Linux, a mapping of that size or more is aligned to it.
const HugePageSize = 2 << 20

// Unlimited is what FreeAddresses returns where there is no limit.
const Unlimited = math.MaxInt64

// OnGoHeap holds in builds that back arenas with pointer-free Go memory. The
// race detector ignores all other memory, along with the synchronisation done
// in it, and the explorer builds too many containers to afford system calls.
const OnGoHeap = step.Race || step.Simulated

var (
	refusal     atomic.Pointer[func() bool]
	errInjected = errors.New("injected mapping failure")
)

// Map returns size bytes of zeroed, page-aligned memory. The size must be a
// positive multiple of PageSize. A small one may be a piece of a larger mapping.
func Map(size int) ([]byte, error) { return mapFrom(mapShared, size) }

// MapAlone is Map for memory that must fault once it is unmapped.
func MapAlone(size int) ([]byte, error) { return mapFrom(mapPages, size) }

func mapFrom(source func(size int) ([]byte, error), size int) ([]byte, error) {
	if refuse := refusal.Load(); refuse != nil && (*refuse)() {
		return nil, errInjected
	}
	if OnGoHeap {
		source = mapGoHeap
	}
	return source(size)
}

func mapGoHeap(size int) ([]byte, error) {
	// Running out of Go heap is fatal, so let the kernel judge a large request.
	if size >= HugePageSize {
		trial, err := mapPages(size)
		if err != nil {
			return nil, err
		}
		unmapPages(trial)
	}
	memory := make([]byte, size)
	if gap(memory, PageSize) != 0 {
		memory = make([]byte, size+PageSize)
		memory = memory[gap(memory, PageSize):]
	}
	return memory[:size:size], nil
}

// gap returns the distance from the start of memory up to a boundary.
func gap(memory []byte, boundary int) int {
	return int(-uintptr(start(memory)) % uintptr(boundary))
}

func start(memory []byte) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(memory)) }

// Unmap gives back exactly what one call of Map returned.
func Unmap(memory []byte) {
	if !OnGoHeap {
		unmapShared(memory)
	}
}

// UnmapAlone gives back exactly what one call of MapAlone returned.
func UnmapAlone(memory []byte) {
	if !OnGoHeap {
		unmapPages(memory)
	}
}

// Release lets the kernel take the pages of memory, which must begin and end on
// page boundaries. They stay readable and writable throughout, and read as
// zeros afterwards.
func Release(memory []byte) {
	if OnGoHeap || releasePages(memory) != nil {
		zero(memory)
	}
}

// Reuse precedes the next use of memory that may have been released. Without it the memory works, but macOS
// goes on counting it as free.
func Reuse(memory []byte) {
	if !OnGoHeap {
		reusePages(memory)
	}
}

// zero clears whole words, since late readers may still load them. Such loads
// are harmless and no race to report.
//
//go:norace
func zero(memory []byte) {
	words := unsafe.Slice((*uint64)(start(memory)), len(memory)/8)
	for i := range words {
		words[i] = 0
	}
}

// Prefault makes fresh memory resident.
func Prefault(memory []byte) {
	for i := 0; i < len(memory); i += PageSize {
		memory[i] = 0
	}
}

// RoundUp returns the smallest whole number of pages that holds size bytes, in
// bytes.
func RoundUp(size int) int { return (size + PageSize - 1) &^ (PageSize - 1) }

// Refuse makes Map fail whenever when reports true, until the result is called.
func Refuse(when func() bool) (restore func()) {
	before := refusal.Swap(&when)
	return func() { refusal.Store(before) }
}
