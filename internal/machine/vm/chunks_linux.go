package vm

import (
	"math/bits"
	"slices"
	"sync"
	"unsafe"
)

// Linux merges neighbouring mappings, and splits them again when one in the middle is unmapped. A process may have only
// vm.max_map_count mappings, which is usually 65,530, and the Go runtime dies if it cannot get one. So small mappings are
// pieces of a chunk, and a chunk is unmapped only when all of its pieces are free.

// chunkSize is also a chunk's alignment, which leads from a piece to its chunk.
const chunkSize = HugePageSize

// A chunk has pieces of one size, which is a power of two.
type chunk struct {
	address   uintptr
	pieceSize int
	free      []int32 // the offsets of pieces, which are all zeros
}

// chunks is under a lock, as the kernel's own list of mappings is. No system call is made with the lock held.
var chunks = struct {
	sync.Mutex
	byAddress map[uintptr]*chunk
	open      map[int][]*chunk // those with a free piece, by the size of their pieces
}{byAddress: map[uintptr]*chunk{}, open: map[int][]*chunk{}}

func isPiece(size int) bool { return size <= chunkSize/2 }

// bytesAt is safe because mapped memory lies outside the Go heap.
func bytesAt(address uintptr, size int) []byte {
	return unsafe.Slice((*byte)(unsafe.Add(nil, address)), size)
}

func mapPiece(size int) ([]byte, error) {
	pieceSize := 1 << bits.Len(uint(size-1))
	if address, ok := takePiece(pieceSize, nil); ok {
		return bytesAt(address, size), nil
	}
	memory, err := mapPages(chunkSize)
	if err != nil {
		return nil, err
	}
	AvoidHugePages(memory)
	added := &chunk{address: uintptr(start(memory)), pieceSize: pieceSize}
	for offset := chunkSize - pieceSize; offset >= 0; offset -= pieceSize {
		added.free = append(added.free, int32(offset))
	}
	address, _ := takePiece(pieceSize, added)
	return bytesAt(address, size), nil
}

// takePiece first lists a new chunk, if it is given one.
func takePiece(pieceSize int, added *chunk) (address uintptr, ok bool) {
	chunks.Lock()
	defer chunks.Unlock()
	open := chunks.open[pieceSize]
	if added != nil {
		chunks.byAddress[added.address], open = added, append(open, added)
	}
	if len(open) == 0 {
		return 0, false
	}
	c := open[len(open)-1]
	address, c.free = c.address+uintptr(c.free[len(c.free)-1]), c.free[:len(c.free)-1]
	if len(c.free) == 0 {
		open = slices.Delete(open, len(open)-1, len(open))
	}
	chunks.open[pieceSize] = open
	return address, true
}

func unmapPiece(piece []byte) {
	Release(piece)
	if unused := freePiece(uintptr(start(piece))); unused != nil {
		unmapPages(bytesAt(unused.address, chunkSize))
	}
}

// freePiece returns the piece's chunk if that has no other in use, and forgets it.
func freePiece(address uintptr) (unused *chunk) {
	chunks.Lock()
	defer chunks.Unlock()
	c := chunks.byAddress[address&^(chunkSize-1)]
	c.free = append(c.free, int32(address-c.address))
	switch open := chunks.open[c.pieceSize]; len(c.free) {
	case 1:
		chunks.open[c.pieceSize] = append(open, c)
	case chunkSize / c.pieceSize:
		chunks.open[c.pieceSize] = slices.DeleteFunc(open, func(each *chunk) bool { return each == c })
		delete(chunks.byAddress, c.address)
		return c
	}
	return nil
}
