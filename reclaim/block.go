package reclaim

import (
	"iter"
	"unsafe"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/tagged"
)

// A node names a block in one of two places: a field of its own, or, for a counted block, its
// tail. Retiring the node marks the handle, which then no longer counts as live bytes.

// blocksOf yields the offset of each handle in a node, and its place.
func (g *Guard) blocksOf(i tagged.Index) iter.Seq2[uintptr, place] {
	return func(yield func(uintptr, place) bool) {
		c := g.classOf(i)
		for _, offset := range c.blocks {
			if !yield(offset, inBlock) {
				return
			}
		}
		for _, offset := range c.tails {
			if s := g.node(i).span(offset); s.length == apart && !yield(s.blockOffset(), inTail) {
				return
			}
		}
	}
}

// blockBytes returns the bytes of the field at offset, which are in a block unless there are none.
func (g *Guard) blockBytes(n Node, offset uintptr, place place) []byte {
	if place == inBlock {
		return g.heap.Bytes(n.block(offset))
	}
	if s := n.span(offset); s.length == apart {
		if block := n.block(s.blockOffset()); block != 0 {
			return g.heap.Bytes(block)[wordSize:]
		}
	} else if s.length == emptySlice {
		return codec.EmptyMark()
	}
	return nil
}

// storeBlock gives the field at offset a new block, which fill writes. The old one lasts until then,
// since the new value may be a view of it.
func (g *Guard) storeBlock(n Node, offset uintptr, size int, fill func([]byte)) error {
	if err := g.checkBlockSize(size); err != nil {
		return err
	}
	var block memory.Block
	err := g.obtain(g.demandFor(noSlot, g.heap.RoomFor(&g.blocks, size)), func() (err error) {
		block, err = g.heap.Alloc(&g.blocks, size)
		return err
	})
	if err != nil {
		return err
	}
	g.count(liveBytes, g.heap.Size(block))
	fill(g.heap.Bytes(block))
	g.dropBytes(n, offset, inBlock)
	n.setBlock(offset, block)
	return nil
}

// dropBytes frees the block of the field at offset, if it has one, ahead of its node.
func (g *Guard) dropBytes(n Node, offset uintptr, place place) {
	if place == inTail {
		s := n.span(offset)
		if s.length != apart {
			return
		}
		offset = s.blockOffset()
	}
	if n.block(offset) == 0 {
		return
	}
	block := memory.Block(step.Swap(n.word(offset), 0))
	if !block.Marked() {
		g.count(liveBytes, -g.heap.Size(block))
	}
	g.markDirty()
	g.freeBlock(block, place)
}

// markBlocks marks the blocks of a node that is being retired, and returns their size.
func (g *Guard) markBlocks(i tagged.Index) (size int) {
	for offset := range g.blocksOf(i) {
		n := g.node(i)
		if block := n.block(offset); block != 0 {
			// The block may be taken and freed at any moment, and its page put to another use.
			bytes := g.heap.Size(block)
			if step.CompareAndSwap(n.word(offset), uint64(block), uint64(block.WithMark())) {
				size += bytes
			}
		}
	}
	return size
}

func (g *Guard) freeBlocksOf(nodes []tagged.Index) {
	for _, i := range nodes {
		for offset, place := range g.blocksOf(i) {
			g.freeBlock(g.node(i).block(offset), place)
		}
	}
}

func (g *Guard) freeBlock(block memory.Block, place place) {
	if place == inTail {
		g.dropCounted(block)
	} else {
		g.heap.Free(&g.blocks, block)
	}
}

// allocCounted returns a block with room for so many bytes behind a count of one.
func (g *Guard) allocCounted(length int) (memory.Block, error) {
	block, err := g.heap.AllocRun(wordSize + length)
	if err == nil {
		g.countOf(block).Init(1)
	}
	return block, err
}

func (g *Guard) countOf(block memory.Block) *tagged.Counter {
	return (*tagged.Counter)(unsafe.Pointer(&g.heap.Bytes(block)[0]))
}

// dropCounted frees each block that no other record names.
func (g *Guard) dropCounted(blocks ...memory.Block) {
	for _, block := range blocks {
		if block != 0 && g.countOf(block).Add(-1) == 0 {
			g.heap.Free(&g.blocks, block)
		}
	}
}
