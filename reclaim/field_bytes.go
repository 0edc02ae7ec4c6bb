package reclaim

// This file has the fields that are not pointer-free, whose values become bytes.

import (
	"unsafe"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
)

func (f Field[T]) hasTail() bool { return !f.Inline() && f.place == inTail }

func (f Field[T]) blockOffset() uintptr {
	if f.place == inTail {
		panic("reclaim: a field in a node's tail is written only by Alloc")
	}
	return f.offset
}

// measure is the part of writing v that runs a user's code, and so comes before any allocation.
func (f Field[T]) measure(g *Guard, v T) (draft codec.Draft, err error) {
	inline.Do(func() {
		if f.Inline() {
			return
		}
		if draft, err = f.coder.Measure(v); err != nil {
			g.marshallerFailed(err)
		}
	})
	return draft, err
}

// marshallerFailed keeps the operation from trying again, and a panic for when it ends.
func (g *Guard) marshallerFailed(err error) {
	g.restarted, g.restartsLeft = g.local.OwnSequence(), 0
	if panicked, ok := err.(*codec.Panic); ok {
		g.panicDue = panicked
		g.local.OnRelease(g.leaveSlowly)
	}
}

// write follows measure. A tail has its room already.
func (f Field[T]) write(g *Guard, n Node, v T, draft codec.Draft) (err error) {
	inline.Outer(func() {
		switch {
		case f.Inline():
			*f.pointer(n) = v
		case f.place == inBlock:
			err = f.writeBlock(g, n, v, draft)
		default:
			f.coder.Write(f.bytes(g, n), v, draft)
			draft.Release()
		}
	})
	return err
}

func (f Field[T]) writeBlock(g *Guard, n Node, v T, draft codec.Draft) error {
	defer draft.Release()
	return g.storeBlock(n, f.blockOffset(), draft.Size, func(room []byte) { f.coder.Write(room, v, draft) })
}

func (f Field[T]) storeBytes(g *Guard, n Node, v T) error {
	draft, err := f.measure(g, v)
	if err != nil {
		return err
	}
	return f.writeBlock(g, n, v, draft)
}

func (f Field[T]) bytes(g *Guard, n Node) (data []byte) {
	inline.Do(func() {
		step.Touch(n.p)
		if f.place == inTail {
			if s := n.span(f.offset); s.length-1 < apart-1 { // neither empty nor apart
				data = unsafe.Slice((*byte)(unsafe.Add(n.p, s.offset)), s.length)
				return
			}
		}
		data = g.blockBytes(n, f.offset, f.place)
	})
	return data
}

//go:noinline
func (f Field[T]) decode(g *Guard, n Node) T { return f.coder.View(f.bytes(g, n)) }

func (f Field[T]) loadBytes(g *Guard, n Node) T { return f.coder.Load(f.bytes(g, n)) }

func (f Field[T]) takeBytes(g *Guard, n Node) T {
	v, err := f.tryLoadBytes(g, n)
	if err != nil {
		g.marshallerFailed(err)
	}
	f.Drop(g, n)
	return v
}

func (f Field[T]) tryLoadBytes(g *Guard, n Node) (v T, err error) {
	if f.coder.Marshals() {
		defer codec.Catch(&err)
	}
	return f.loadBytes(g, n), nil
}
