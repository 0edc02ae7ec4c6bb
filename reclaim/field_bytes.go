package reclaim

import (
	"unsafe"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// This file has the fields that are not pointer-free, whose values become bytes. What does not depend on the
// value's type is kept out of generic code, and the rest is in functions rather than methods. Otherwise every
// package that uses a container would compile it all, several times for each type.

func (at location) hasTail() bool { return at.place == inTail }

func (at location) blockOffset() uintptr {
	if at.hasTail() {
		panic("reclaim: a field in a node's tail is written only by Alloc")
	}
	return at.offset
}

// bytes returns the room of a field that is not in the node itself.
func (at location) bytes(g *Guard, n Node) (data []byte) {
	inline.Do(func() {
		step.Touch(n.p)
		if at.hasTail() {
			if s := n.span(at.offset); s.length-1 < emptySlice-1 { // neither nil, empty nor apart
				data = unsafe.Slice((*byte)(unsafe.Add(n.p, s.offset)), s.length)
				return
			}
		}
		data = g.blockBytes(n, at.offset, at.place)
	})
	return data
}

// marshallerFailed keeps a panic for when the operation ends.
func (g *Guard) marshallerFailed(err error) error {
	g.shortfall.isOpen = false
	if panicked, ok := err.(*codec.Panic); ok {
		g.panicDue = panicked
		g.local.OnRelease(g.leaveSlowly)
	}
	return err
}

// A room is the bytes that a field of a new node needs.
type room struct {
	location
	size int
}

func (at location) roomFor(draft codec.Draft) room {
	if draft.IsEmptySlice && at.hasTail() {
		return room{at, codec.EmptySlice}
	}
	return room{at, draft.Size}
}

// allocWithRooms is Alloc for a node with one or two fields. It gives those that are not in the node their room.
func (g *Guard) allocWithRooms(slot, class int, first, second room) (w tagged.Word, n Node, err error) {
	switch {
	case first.hasTail():
		return g.allocRecord(slot, class, first.size, second.size)
	case second.hasTail():
		return g.allocRecord(slot, class, second.size, 0)
	}
	if w, n, err = g.Alloc(slot, class); err != nil {
		return 0, Node{}, err
	}
	for _, r := range [...]room{first, second} {
		if r.place == inBlock && err == nil {
			err = g.storeBlock(n, r.offset, r.size, func([]byte) {})
		}
	}
	if err != nil {
		before := g.local.Counters[liveBytes].Load()
		g.Discard(slot, w)
		g.shortfall.runs += int(before - g.local.Counters[liveBytes].Load()) // the next try needs those bytes again
		return 0, Node{}, err
	}
	return w, n, nil
}

// allocField measures first, since that runs a user's code, which must come before any allocation.
func allocField[T any](g *Guard, slot, class int, f Field[T], v T) (w tagged.Word, n Node, err error) {
	draft, err := codec.Measure(f.coder, v)
	if err != nil {
		return 0, Node{}, g.marshallerFailed(err)
	}
	if w, n, err = g.allocWithRooms(slot, class, f.at.roomFor(draft), room{}); err == nil {
		codec.Write(f.coder, f.at.bytes(g, n), v, draft)
	}
	draft.Release()
	return w, n, err
}

// allocFields is allocField for a record, one of whose fields may lie in the node.
func allocFields[A, B any](g *Guard, slot, class int, r Record[A, B], a A, b B) (w tagged.Word, n Node, err error) {
	var first, second codec.Draft
	if !r.First.Inline() {
		first, err = codec.Measure(r.First.coder, a)
	}
	if err == nil && !r.Second.Inline() {
		second, err = codec.Measure(r.Second.coder, b)
	}
	if err != nil {
		return 0, Node{}, g.marshallerFailed(err)
	}
	if w, n, err = g.allocWithRooms(slot, class, r.First.at.roomFor(first), r.Second.at.roomFor(second)); err != nil {
		return 0, Node{}, err
	}
	if r.First.Inline() {
		*pointerTo(r.First, n) = a
	} else {
		codec.Write(r.First.coder, r.First.at.bytes(g, n), a, first)
		first.Release()
	}
	if r.Second.Inline() {
		*pointerTo(r.Second, n) = b
	} else {
		codec.Write(r.Second.coder, r.Second.at.bytes(g, n), b, second)
		second.Release()
	}
	return w, n, nil
}

func storeBytes[T any](g *Guard, n Node, f Field[T], v T) error {
	draft, err := codec.Measure(f.coder, v)
	if err != nil {
		return g.marshallerFailed(err)
	}
	defer draft.Release()
	return g.storeBlock(n, f.at.blockOffset(), draft.Size, func(room []byte) { codec.Write(f.coder, room, v, draft) })
}

//go:noinline
func decode[T any](g *Guard, n Node, f Field[T]) T { return codec.View(f.coder, f.at.bytes(g, n)) }

func loadBytes[T any](g *Guard, n Node, f Field[T]) T { return codec.Load(f.coder, f.at.bytes(g, n)) }

func lendBytes[T any](g *Guard, n Node, f Field[T], use func(T)) {
	if step.Debug {
		g.checkField(n)
	}
	codec.Lend(f.coder, f.at.bytes(g, n), use)
}

func takeBytes[T any](g *Guard, n Node, f Field[T]) T {
	v, err := tryLoadBytes(g, n, f)
	if err != nil {
		_ = g.marshallerFailed(err) // it is a panic, with which Leave goes on
	}
	f.Drop(g, n)
	return v
}

func tryLoadBytes[T any](g *Guard, n Node, f Field[T]) (v T, err error) {
	if codec.Marshals(f.coder) {
		defer codec.Catch(&err)
	}
	return loadBytes(g, n, f), nil
}
