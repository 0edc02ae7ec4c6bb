package reclaim

// All of the package's unsafe code turns an index into a typed pointer into an arena,
// on the strength of a Shape that was checked to be free of Go pointers.

import (
	"unsafe"

	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/prefetch"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/tagged"
)

// A Node is the address of a node, valid for as long as the node is protected.
type Node struct {
	room [step.IfDebug]uintptr // the bytes from there to the end of the node
	p    unsafe.Pointer
}

// Node returns the node that w names, which must be protected or unpublished.
func (g *Guard) Node(w tagged.Word) Node {
	if step.Debug {
		g.checkNode(w)
	}
	return Node{g.roomOf(w.Index()), g.slab.Pointer(w.Index())}
}

// Prefetch starts to fetch the first so many bytes of a node, and does not wait for them. The node need not be protected,
// but w must have been read from a link, and must not be nil.
func (g *Guard) Prefetch(w tagged.Word, bytes int) {
	// A stale link may name a page that is being put to another use. The race detector would report that, and the address could
	// point outside the page, which the collector does not allow in its own heap.
	if !vm.OnGoHeap {
		prefetch.Lines(g.slab.Body(w.Index()), uintptr(bytes))
	}
}

// node is Node for the package's own use, which the rules do not bind.
func (g *Guard) node(i tagged.Index) Node { return Node{g.roomOf(i), g.slab.Pointer(i)} }

// As returns n as the struct that its shape was made from.
func As[N any](n Node) *N {
	if step.Debug {
		checkFits[N](n.bytesLeft(), "node")
	}
	return (*N)(n.p)
}

// At is short for As[N](g.Node(w)).
func At[N any](g *Guard, w tagged.Word) *N {
	if step.Debug {
		return As[N](g.Node(w))
	}
	return (*N)(g.slab.Pointer(w.Index()))
}

// Links locates the links that [Shape.AddLinks] added.
type Links struct {
	offset uintptr
}

// At returns link i of a node that has more than i of them.
func (l Links) At(n Node, i int) *Link {
	if step.Debug {
		return As[Link](n.from(l.offset + uintptr(i)*wordSize))
	}
	return (*Link)(unsafe.Add(n.p, l.offset+uintptr(i)*wordSize))
}

// An Array locates the elements that [Shape.AddArray] added.
type Array struct {
	offset, stride uintptr
}

// At returns element i of a node that has more than i of them.
func (a Array) At(n Node, i int) Node {
	if step.Debug {
		return n.from(a.offset + uintptr(i)*a.stride)
	}
	return Node{p: unsafe.Add(n.p, a.offset+uintptr(i)*a.stride)}
}

func (n Node) clearWords(offsets []uintptr) {
	for _, offset := range offsets {
		step.Publish(n.word(offset), 0)
	}
}

func (n Node) word(offset uintptr) *uint64 { return (*uint64)(unsafe.Add(n.p, offset)) }

// block returns the block at offset. The goroutine that takes a field may clear it while
// another, retiring the node, marks it; so all use atomics.
func (n Node) block(offset uintptr) memory.Block { return memory.Block(step.Observe(n.word(offset))) }

func (n Node) setBlock(offset uintptr, b memory.Block) { step.Publish(n.word(offset), uint64(b)) }

// copyFrom may read links as they change. The caller overwrites those, so the race is harmless.
//
//go:norace
func (n Node) copyFrom(from Node, size int) {
	for offset := uintptr(0); offset < uintptr(size); offset += wordSize {
		*(*uint64)(unsafe.Add(n.p, offset)) = *(*uint64)(unsafe.Add(from.p, offset))
	}
}

// classOf returns the shape of an allocated node.
func (g *Guard) classOf(i tagged.Index) (c *class) {
	inline.Do(func() {
		if len(g.classes) == 1 {
			c = &g.classes[0]
		} else if class := g.slab.Class(i); class < len(g.classes) {
			c = &g.classes[class]
		} else {
			c = g.classOfRecord(i)
		}
	})
	return c
}

func asLinks(memory []byte, n int) []Link {
	return unsafe.Slice((*Link)(unsafe.Pointer(unsafe.SliceData(memory))), n)
}

func asBytes(links []Link) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(links))), len(links)*wordSize)
}
