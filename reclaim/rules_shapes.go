package reclaim

import (
	"fmt"
	"reflect"
	"unsafe"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/contract"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// This file checks that a type or a field fits in its node.

// checkFits is for a structure that looks at a node, or a header, as a T.
func checkFits[T any](room uintptr, what string) {
	t := reflect.TypeFor[T]()
	if t.Size() > room {
		contract.Shape.Breach(tagged.Nil, fmt.Sprintf("a %v takes %d bytes, but the %s has %d", t, t.Size(), what, room))
	}
	if err := codec.CheckPointerFree(t); err != nil {
		contract.Shape.Breach(tagged.Nil, err.Error())
	}
}

// roomOf returns the size of a node's body, if the build checks that.
func (g *Guard) roomOf(i tagged.Index) (room [step.IfDebug]uintptr) {
	if step.Debug && g.slab.IsAllocated(i) {
		for n := range room {
			room[n] = uintptr(g.slab.Size(i) - g.domain.traits.Header)
		}
	}
	return room
}

func (n Node) bytesLeft() (bytes uintptr) {
	for _, bytes = range n.room {
	}
	return bytes
}

// from returns the part of a node from some offset on.
func (n Node) from(offset uintptr) Node {
	for i := range n.room {
		n.room[i] -= min(offset, n.room[i])
	}
	n.p = unsafe.Add(n.p, offset)
	return n
}

// checkField catches a Node that is kept for longer than its protection.
func (g *Guard) checkField(n Node) {
	owner, _ := g.slab.SlotAt(n.p)
	g.checkTouch(owner, "it uses a field of")
}
