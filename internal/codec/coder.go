package codec

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"slices"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/inline"
)

// A string or a []byte that is a whole value is its own encoding, and nil is no bytes. That leaves no encoding for an empty
// slice that is not nil. Such a slice is stored as emptyMark, which is random and never leaves the process. The chance
// that a given value has those bytes is 2⁻¹⁰⁴.
var emptyMark = func() (mark [13]byte) {
	for i := range mark {
		mark[i] = byte(rand.Uint32())
	}
	return mark
}()

// EmptySlice is a size that no encoding has. It is for a caller that notes an empty slice in a way of its own.
const EmptySlice = -1

// EmptyMark is the room of an empty slice, for such a caller. [Write] leaves it alone.
func EmptyMark() []byte { return emptyMark[:] }

// IsEmptyMark reports whether some bytes would be read as an empty slice.
func IsEmptyMark(data []byte) bool {
	return len(data) == len(emptyMark) && [len(emptyMark)]byte(data) == emptyMark
}

// isSlice is known at compile time, for a T that is a string or a []byte.
func isSlice[T any]() bool {
	var v T
	return unsafe.Sizeof(v) == unsafe.Sizeof([]byte(nil))
}

// fromBytes returns data as a T that is a string or a []byte. The capacity is cut so that appending cannot
// write past it.
func fromBytes[T any](data []byte) T {
	if data = slices.Clip(data); isSlice[T]() && IsEmptyMark(data) {
		data = []byte{}
	}
	return *(*T)(unsafe.Pointer(&data))
}

// toString returns the bytes of a T that is a string or a []byte. A slice begins as a string does.
func toString[T any](v T) string { return *(*string)(unsafe.Pointer(&v)) }

// mayBeBytes is false, at compile time, for a type of another size than a string's or a slice's.
func mayBeBytes[T any]() bool {
	var v T
	return unsafe.Sizeof(v) == unsafe.Sizeof("") || unsafe.Sizeof(v) == unsafe.Sizeof([]byte(nil))
}

// A Coder turns any type that can be stored into bytes. It needs a plan only for one that is neither
// pointer-free nor bytes already.
//
// Its operations are functions. The compiler makes four copies of each method of a generic type, in every
// package that can reach the type, but compiles a function only where it is called.
type Coder[T any] struct {
	plain bool
	plan  *plan
}

// NewCoder returns ErrPointerType for a type that cannot be stored.
func NewCoder[T any](codecs Codecs) (c Coder[T], err error) {
	c.plain, c.plan, err = planFor(reflect.TypeFor[T](), codecs)
	return c, err
}

func planFor(t reflect.Type, codecs Codecs) (isPlain bool, p *plan, err error) {
	if t.Size() == 0 || codecs == (Codecs{}) && PointerFree(t) {
		return true, nil, nil
	}
	f, err := FormOf(t, codecs)
	if err != nil {
		return false, nil, err
	}
	if !f.Plain && !isBytes(f) {
		p = newPlan(f)
	}
	return f.Plain, p, nil
}

// IsPlain reports whether a T is stored as it is.
func IsPlain[T any](c Coder[T]) bool { return c.plain }

// Align returns the boundary on which the room for a value must start.
func Align[T any](c Coder[T]) uintptr {
	if c.plain {
		return uintptr(reflect.TypeFor[T]().Align())
	}
	return 1
}

// IsBytes reports whether a T that is not pointer-free is a string or a []byte.
func IsBytes[T any](c Coder[T]) bool { return mayBeBytes[T]() && c.plan == nil }

// Marshals reports whether a user's code runs for a value.
func Marshals[T any](c Coder[T]) bool { return c.plan != nil && c.plan.marshals }

// Measure drafts v. If a marshaller fails it returns the error, and if one panics, a [*Panic].
func Measure[T any](c Coder[T], v T) (d Draft, err error) {
	inline.Do(func() {
		switch {
		case c.plain:
			d.Size = int(unsafe.Sizeof(v))
		case IsBytes(c):
			if d.Size = len(toString(v)); isSlice[T]() && d.Size == 0 && unsafe.StringData(toString(v)) != nil {
				d.Size, d.IsEmptySlice = len(emptyMark), true
			}
		default:
			d, err = measure(c.plan, v)
		}
	})
	return d, err
}

// Write encodes the value that d was made from, in room of d's size.
func Write[T any](c Coder[T], room []byte, v T, d Draft) {
	inline.Do(func() {
		switch {
		case len(room) == 0:
		case c.plain:
			*(*T)(unsafe.Pointer(&room[0])) = v
		case IsBytes(c):
			if copy(room, toString(v)) == 0 && isSlice[T]() && &room[0] != &emptyMark[0] {
				copy(room, emptyMark[:])
			}
		default:
			write(c.plan, room, v, d)
		}
	})
}

// View decodes a value whose strings and slices point into room. It panics if an unmarshaller does, or
// fails on bytes that it has accepted before.
func View[T any](c Coder[T], room []byte) (v T) {
	inline.Do(func() {
		switch {
		case len(room) == 0:
		case c.plain:
			v = *(*T)(unsafe.Pointer(unsafe.SliceData(room)))
		case IsBytes(c):
			v = fromBytes[T](room)
		default:
			v = view[T](c.plan, room)
		}
	})
	return v
}

// ViewBytes is View for a T that is known to be bytes.
func ViewBytes[T any](room []byte) T { return fromBytes[T](room) }

// Load is View of a copy on the Go heap. The strings and pointer-free slices of a short value are one allocation.
func Load[T any](c Coder[T], room []byte) T {
	switch {
	case c.plain || len(room) == 0:
		return View(c, room)
	case !IsBytes(c):
		return copyOut[T](c.plan, room)
	case isSlice[T]() && IsEmptyMark(room):
		return fromBytes[T](room)
	}
	return fromBytes[T](bytes.Clone(room))
}

// Instantiating here lets importers inline the functions: see package inline.
var _, _, _, _, _, _ = Measure[string], Write[string], View[string], ViewBytes[string], Load[string], Lend[string]
