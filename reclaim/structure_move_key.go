package reclaim

import (
	"hash/maphash"
	"iter"
	"unsafe"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/tagged"
)

// To empty a page, a structure must find the links that lead to the nodes there. A search for a node's key finds them. But
// nothing protects a node that is known only by its address, so its key may be half written, or not a key at all. So the
// key is copied first, and counts only if it has the checksum that the node's first word says. Then it is a key that was
// once stored, and a search for it is safe, whatever has become of the node.

// ChecksumMask has the bits of a node's first word that [MoverByKey] takes for a checksum.
const ChecksumMask uint64 = 1<<64 - 1<<12

// KeyIsBelow is for the first word of a node that has no key of its own, such as an inner node of a tree. It must be all that
// the word has outside [ChecksumMask]. [MoverByKey] then takes the key of some node that this node's links lead to.
const KeyIsBelow uint64 = 1 << 11

var checksumSeed = maphash.MakeSeed()

func checksum(key []byte) uint64 { return maphash.Bytes(checksumSeed, key) & ChecksumMask }

// Checksum returns a hash of a field of a protected or unpublished node, within [ChecksumMask].
func Checksum[K any](g *Guard, n Node, key Field[K]) uint64 {
	if key.Inline() {
		var k K
		return checksum(unsafe.Slice((*byte)(unsafe.Add(n.p, key.at.offset)), unsafe.Sizeof(k))) // the field lies in the node
	}
	return checksum(key.at.bytes(g, n))
}

// MoverByKey returns a [Mover] that uses hints, for a structure that finds a node by its key. The first word of each node
// must hold the key's [Checksum], and some other bits that are not all zero. Clear the checksum before you retire or
// discard the node. The key must have no marshalled part.
//
// The Mover calls move with the key of each node that may be misplaced, and a guard that protects nothing. The key is lent.
// Move should search for it, and replace the node that it finds by its [Guard.Copy] if that is [Guard.Misplaced].
func MoverByKey[K any](key Field[K], move func(g *Guard, key K)) Mover {
	var k K
	return keyMover{key.at, int(unsafe.Sizeof(k)), func(g *Guard, bytes []byte) {
		if !key.Inline() {
			move(g, codec.View(key.coder, bytes))
		} else {
			move(g, *(*K)(unsafe.Pointer(unsafe.SliceData(bytes)))) // the copy is aligned, and has K's size
		}
	}}
}

// A slotMover is a Mover that takes whole slots for its hints.
type slotMover interface {
	moveSlots(*Guard, []memory.StaleSlot)
}

type keyMover struct {
	key        location
	inlineSize int
	move       func(g *Guard, key []byte)
}

func (keyMover) UsesHints() bool { return true }

func (keyMover) Move(*Guard, iter.Seq[tagged.Word]) {
	panic("reclaim: the result of MoverByKey must be the layout's Mover itself, and cannot be wrapped")
}

func (m keyMover) moveSlots(g *Guard, slots []memory.StaleSlot) {
	var buffer []uint64
	for _, slot := range slots {
		looks := mostLooksBelow
		if key, ok := m.keyOf(g, slot, &buffer, &looks); ok {
			m.move(g, key)
			g.Renew()
		}
	}
}

// mostLooksBelow ends the walk through links that are out of date, and may form a cycle.
const mostLooksBelow = 32

func (m keyMover) keyOf(g *Guard, slot memory.StaleSlot, buffer *[]uint64, looks *int) (key []byte, ok bool) {
	switch first := slot.Word(0); {
	case first&^ChecksumMask == KeyIsBelow && slot.Class() < len(g.classes):
		for _, offset := range g.classes[slot.Class()].links {
			if below := tagged.Word(slot.Word(int(offset))); !below.IsNil() && !ok && *looks > 0 {
				*looks--
				key, ok = m.keyOf(g, g.slab.Stale(below.Index()), buffer, looks)
			}
		}
		return key, ok
	case first&^ChecksumMask == 0 || first&ChecksumMask == 0: // the slot is on a free list, or its node is retired
		return nil, false
	default:
		if source, offset, length := m.locate(g, slot); length == codec.EmptySlice {
			key, ok = codec.EmptyMark(), true
		} else {
			key, ok = source.Copy(offset, length, buffer)
		}
		return key, ok && checksum(key) == first&ChecksumMask
	}
}

// locate returns where a slot says that its key is.
func (m keyMover) locate(g *Guard, slot memory.StaleSlot) (source memory.StaleSlot, offset, length int) {
	at := int(m.key.offset)
	switch m.key.place {
	case inNode:
		return slot, at, m.inlineSize
	case inBlock:
		source = g.heap.Stale(memory.Block(slot.Word(at)))
		return source, 0, source.Len()
	}
	word := slot.Word(at &^ (wordSize - 1))
	s := *(*span)(unsafe.Add(unsafe.Pointer(&word), at%wordSize)) // a span lies within one word
	if s.length == emptySlice {
		return slot, 0, codec.EmptySlice
	} else if s.length != apart {
		return slot, int(s.offset), int(s.length)
	}
	source = g.heap.Stale(memory.Block(slot.Word(int(s.blockOffset()))))
	return source, wordSize, source.Len() - wordSize
}
