package memory

import (
	"fmt"
	"math"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/vm"
)

// A Mapping is a reservation of addresses, which no space counts yet.
type Mapping struct {
	address uintptr
	size    int
	backing []byte // keeps the memory alive in builds where it lies on the Go heap
}

// Reserve maps at least size bytes of zeros, or returns ErrFull.
func Reserve(size int) (Mapping, error) { return reserve(vm.Map, size) }

// ReserveAlone is Reserve for memory that vm.UnmapAlone will give back.
func ReserveAlone(size int) (Mapping, error) { return reserve(vm.MapAlone, size) }

func reserve(source func(size int) ([]byte, error), size int) (Mapping, error) {
	if size <= 0 || size > math.MaxInt/2 {
		return Mapping{}, fmt.Errorf("%w: cannot map %d bytes", ErrFull, size)
	}
	memory, err := source(vm.RoundUp(size))
	if err != nil {
		return Mapping{}, fmt.Errorf("%w: mapping %d bytes: %w", ErrFull, size, err)
	}
	m := Mapping{address: uintptr(unsafe.Pointer(&memory[0])), size: len(memory)}
	if vm.OnGoHeap {
		m.backing = memory
	}
	return m, nil
}

// Bytes returns the mapped memory. The slice must not be kept past Unmap.
func (m Mapping) Bytes() []byte { return unsafe.Slice((*byte)(pointerTo(m.address)), m.size) }

// OffsetOf returns how far p lies from the start of the mapping.
func (m Mapping) OffsetOf(p *byte) int { return int(uintptr(unsafe.Pointer(p)) - m.address) }

// Unmap gives the addresses back.
func (m Mapping) Unmap() { vm.Unmap(m.Bytes()) }

// pointerTo is safe because mapped memory never moves.
func pointerTo(address uintptr) unsafe.Pointer { return *(*unsafe.Pointer)(unsafe.Pointer(&address)) }
