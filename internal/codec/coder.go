package codec

import (
	"bytes"
	"reflect"
	"slices"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/inline"
)

// IsBytes reports whether a type is a string or a []byte, which are their own encoding.
func IsBytes(t reflect.Type) bool {
	return t.Kind() == reflect.String || t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8
}

// FromBytes returns data as a T that is a string or a []byte. The capacity is cut so that appending cannot
// write past it.
func FromBytes[T any](data []byte) T {
	data = slices.Clip(data)
	return *(*T)(unsafe.Pointer(&data))
}

// ToString returns the bytes of a T that is a string or a []byte. A slice begins as a string does.
func ToString[T any](v T) string { return *(*string)(unsafe.Pointer(&v)) }

// MayBeBytes is false, at compile time, for a type of another size than a string's or a slice's.
func MayBeBytes[T any]() bool {
	var v T
	return unsafe.Sizeof(v) == unsafe.Sizeof("") || unsafe.Sizeof(v) == unsafe.Sizeof([]byte(nil))
}

// A Coder turns any type that can be stored into bytes. It needs a plan only for one that is neither
// pointer-free nor bytes already.
type Coder[T any] struct {
	plain bool
	plan  *Plan
}

// NewCoder returns ErrPointerType for a type that cannot be stored.
func NewCoder[T any]() (c Coder[T], err error) {
	t := reflect.TypeFor[T]()
	if c.plain = PointerFree(t); !c.plain && !IsBytes(t) {
		c.plan, err = NewPlan(t)
	}
	return c, err
}

// Align returns the boundary on which the room for a value must start.
func (c Coder[T]) Align() uintptr {
	if c.plain {
		return uintptr(reflect.TypeFor[T]().Align())
	}
	return 1
}

func (c Coder[T]) isBytes() bool { return MayBeBytes[T]() && c.plan == nil }

// Measure is the function of that name, but lets a marshaller's panic go on.
func (c Coder[T]) Measure(v T) (d Draft, err error) {
	inline.Do(func() {
		switch {
		case c.plain:
			d.Size = int(unsafe.Sizeof(v))
		case c.isBytes():
			d.Size = len(ToString(v))
		default:
			d, err = c.measureByPlan(v)
		}
	})
	return d, err
}

func (c Coder[T]) measureByPlan(v T) (Draft, error) {
	d, err := Measure(c.plan, v)
	if panicked, ok := err.(*Panic); ok {
		panicked.Resume()
	}
	return d, err
}

// Write is the function of that name.
func (c Coder[T]) Write(room []byte, v T, d Draft) {
	inline.Do(func() {
		switch {
		case len(room) == 0:
		case c.plain:
			*(*T)(unsafe.Pointer(&room[0])) = v
		case c.isBytes():
			copy(room, ToString(v))
		default:
			Write(c.plan, room, v, d)
		}
	})
}

// View is the function of that name.
func (c Coder[T]) View(room []byte) (v T) {
	inline.Do(func() {
		switch {
		case len(room) == 0:
		case c.plain:
			v = *(*T)(unsafe.Pointer(unsafe.SliceData(room)))
		case c.isBytes():
			v = FromBytes[T](room)
		default:
			v = c.viewByPlan(room)
		}
	})
	return v
}

//go:noinline
func (c Coder[T]) viewByPlan(room []byte) T { return View[T](c.plan, room) }

// Load is the function of that name.
func (c Coder[T]) Load(room []byte) T {
	switch {
	case c.plain:
		return c.View(room)
	case c.isBytes():
		return FromBytes[T](bytes.Clone(room))
	}
	return Load[T](c.plan, room)
}

// Instantiating here lets importers inline the methods: see package inline.
var _ = NewCoder[string]
