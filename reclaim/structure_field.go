package reclaim

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"unsafe"

	"github.com/offheap/offheap/arena"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A Field locates a user's value of type T in a node. A pointer-free T lies in the node
// itself. Any other that package offheap describes becomes bytes in a block, which is freed
// with the node, or in the node's tail: see [AddTail].
//
// A field is written before its node is published and not changed afterwards.
//
// A user's marshaller may panic. [Field.View] and [Field.Load] pass that on at once, so their
// caller should defer [Guard.Leave]. [Field.Store] and [Field.Alloc] return an error instead, and
// [Field.Take] the zero value, and it is Leave that panics, after it has ended the operation. Only a
// deferred Leave also allows for a marshaller that calls runtime.Goexit.
type Field[T any] struct {
	at    location
	coder codec.Coder[T] // unless it is in the node
}

// A location is the part of a field that does not depend on its type.
type location struct {
	offset uintptr
	place  place
}

// A place is where the bytes of a field lie.
type place uint8

const (
	inNode  place = iota
	inBlock       // the field is a block's handle
	inTail        // the field is a span
)

// AddField appends a field to s. A T that cannot be stored gets [ErrPointerType]. A domain has a copy of its
// shapes, so a field that is added after NewDomain is no part of its nodes, and every write to it gets an error.
func AddField[T any](s *Shape) (Field[T], error) { return addField[T](s, inBlock) }

func addField[T any](s *Shape, bytesPlace place) (f Field[T], err error) {
	t := reflect.TypeFor[T]()
	if t.Size() > arena.MaxNodeSize && !codec.PointerFree(t) {
		return f, fmt.Errorf("%w: a %v takes %d bytes; the limit is %d", arena.ErrTooLarge, t, t.Size(), arena.MaxNodeSize)
	}
	switch f.coder, err = codec.NewCoder[T](s.nextCodecs()); {
	case err != nil, t.Size() == 0: // at the node's end, its address could lie outside the arena
		return Field[T]{}, err
	case codec.IsPlain(f.coder):
		return Field[T]{at: location{offset: s.extend(t.Size(), uintptr(t.Align()))}}, nil
	}
	if f.at.place = bytesPlace; f.at.place == inTail {
		f.at.offset = s.extend(unsafe.Sizeof(span{}), unsafe.Sizeof(span{}))
		s.tails = append(slices.Clip(s.tails), f.at.offset)
	} else {
		f.at.offset = s.extend(wordSize, wordSize)
		s.blocks = append(slices.Clip(s.blocks), f.at.offset)
	}
	return f, nil
}

// inlineSize returns about how much a field adds to its shape.
func inlineSize[T any]() uintptr {
	if t := reflect.TypeFor[T](); codec.PointerFree(t) {
		return t.Size()
	}
	return wordSize
}

// Inline reports whether the value lies in the node itself.
func (f Field[T]) Inline() bool {
	var v T
	return unsafe.Sizeof(v) == 0 || f.at.place == inNode
}

func pointerTo[T any](f Field[T], n Node) *T {
	if step.Simulated {
		step.Touch(n.p)
	}
	return (*T)(unsafe.Add(n.p, f.at.offset))
}

// readFrom is pointerTo for a read.
func readFrom[T any](f Field[T], n Node) T {
	p := (*T)(unsafe.Add(n.p, f.at.offset))
	if step.Simulated {
		step.Read(unsafe.Pointer(p), unsafe.Sizeof(*p))
	}
	return *p
}

// liesBeyond reports whether a field is outside a shape of some size. Writing it would damage the next node.
func liesBeyond[T any](f Field[T], size uintptr) bool {
	var v T
	return unsafe.Sizeof(v) != 0 && f.at.offset >= size
}

var errLateField = errors.New("reclaim: the field lies outside its node; add every field to the shape before you pass the shape to NewDomain")

// Store writes v to an unpublished node, in place of any earlier value. For a T that is not pointer-free,
// it fails when memory is full, v is longer than a block, or a marshaller fails.
func (f Field[T]) Store(g *Guard, n Node, v T) error {
	return inline.Value(func() error {
		if liesBeyond(f, g.largest) {
			return errLateField
		}
		if step.Debug {
			g.checkField(n)
		}
		if f.Inline() {
			*pointerTo(f, n) = v
			return nil
		}
		return storeBytes(g, n, f, v)
	})
}

// Alloc is [Guard.Alloc] followed by [Field.Store]. If either fails, nothing stays
// allocated.
func (f Field[T]) Alloc(g *Guard, slot, class int, v T) (w tagged.Word, n Node, err error) {
	inline.Outer(func() {
		if liesBeyond(f, g.classes[class].size) {
			err = errLateField
		} else if !f.Inline() {
			w, n, err = allocField(g, slot, class, f, v)
		} else if w, n, err = g.Alloc(slot, class); err == nil {
			*pointerTo(f, n) = v
		}
	})
	return w, n, err
}

// Move moves the value from one node to another, whose field must be empty, without
// copying a block. No other goroutine may be reading either field.
func (f Field[T]) Move(to, from Node) {
	if f.Inline() {
		*pointerTo(f, to) = *pointerTo(f, from)
		return
	}
	to.setBlock(f.at.blockOffset(), from.block(f.at.offset))
	from.setBlock(f.at.offset, 0)
}

// View returns the value without copying its strings and slices. They are valid
// only while the node is protected, and must not be changed.
func (f Field[T]) View(g *Guard, n Node) T {
	return inline.Value(func() T {
		if step.Debug {
			g.checkField(n)
		}
		if f.Inline() {
			return readFrom(f, n)
		}
		if codec.IsBytes(f.coder) {
			return codec.ViewBytes[T](f.at.bytes(g, n))
		}
		return decode(g, n, f)
	})
}

// Lend calls a user's function with the [Field.View]. Race and debug builds check that it neither changes nor keeps that.
func (f Field[T]) Lend(g *Guard, n Node, use func(T)) {
	inline.Do(func() {
		if codec.MayCheckLoans && codec.ChecksLoans() && !f.Inline() {
			lendBytes(g, n, f, use)
		} else {
			use(f.View(g, n))
		}
	})
}

// Load returns a copy of the value that the caller may keep.
func (f Field[T]) Load(g *Guard, n Node) T {
	return inline.Value(func() T {
		if step.Debug {
			g.checkField(n)
		}
		if f.Inline() {
			return readFrom(f, n)
		}
		return loadBytes(g, n, f)
	})
}

// Take is Load for the last goroutine that will ever read the field. It frees the
// value's block at once, instead of with the node.
func (f Field[T]) Take(g *Guard, n Node) (v T) {
	inline.Do(func() {
		if step.Debug {
			g.checkField(n)
		}
		if f.Inline() {
			v = readFrom(f, n)
		} else {
			v = takeBytes(g, n, f)
		}
	})
	return v
}

// Drop is [Field.Take] without the copy, for a goroutine that is done with its view.
func (f Field[T]) Drop(g *Guard, n Node) {
	if !f.Inline() {
		g.dropBytes(n, f.at.offset, f.at.place)
	}
}

// Instantiating here lets importers inline the methods: see package inline.
var _, _, _ = AddRecord[string, string], At[Link], Header[Link]
