package codec

import (
	"bytes"
	"net/netip"
	"reflect"
	"time"
	"unsafe"
)

// Equal compares two values as == does, but slices, maps and pointers by their contents, times by their instants and
// offsets, and marshalled parts by their bytes. Nil equals empty. It fails, or panics, only if a marshaller does.
func Equal[T any](f *Form, a, b T) (bool, error) {
	var c comparison
	equal := c.equal(f, expose(&a), expose(&b))
	return equal, c.err
}

type comparison struct {
	err error
}

func (c *comparison) equal(f *Form, a, b unsafe.Pointer) bool {
	if f.isBytes {
		return sameBytes(a, b, f.Size)
	}
	switch f.Kind {
	case Scalar:
		return sameFloats(f.Type.Kind(), a, b)
	case String:
		return same[string](a, b)
	case Struct:
		for i := range f.Fields {
			if field := &f.Fields[i]; !c.equal(field.Form, unsafe.Add(a, field.Offset), unsafe.Add(b, field.Offset)) {
				return false
			}
		}
		return true
	case Array:
		return c.equalElements(f.Elem, a, b, f.Type.Len())
	case Slice:
		x, y := (*header)(a), (*header)(b)
		return x.length == y.length && c.equalElements(f.Elem, x.data, y.data, x.length)
	case Map:
		return f.MapLen(a) == f.MapLen(b) && f.EachEntry(a, func(key, elem unsafe.Pointer) bool {
			other := f.lookUp(b, key)
			return other != nil && c.equal(f.Elem, elem, other)
		})
	case Pointer:
		return IsNil(a) == IsNil(b) && (IsNil(a) || c.equal(f.Elem, *(*unsafe.Pointer)(a), *(*unsafe.Pointer)(b)))
	case Time:
		return sameTime(*(*time.Time)(a), *(*time.Time)(b))
	case Addr:
		return same[netip.Addr](a, b)
	case AddrPort:
		return same[netip.AddrPort](a, b)
	case Prefix:
		return same[netip.Prefix](a, b)
	}
	return c.equalMarshalled(f.marshaller, a, b)
}

func (c *comparison) equalElements(f *Form, a, b unsafe.Pointer, length int) bool {
	if f.isBytes || f.Size == 0 {
		return sameBytes(a, b, uintptr(length)*f.Size)
	}
	for i := range uintptr(length) {
		if !c.equal(f, unsafe.Add(a, i*f.Size), unsafe.Add(b, i*f.Size)) {
			return false
		}
	}
	return true
}

func (c *comparison) equalMarshalled(m *marshaller, a, b unsafe.Pointer) bool {
	d := newDrafter()
	d.buffer, c.err = m.append(d.buffer, a)
	middle := len(d.buffer)
	if c.err == nil {
		d.buffer, c.err = m.append(d.buffer, b)
	}
	defer d.release()
	return c.err == nil && bytes.Equal(d.buffer[:middle], d.buffer[middle:])
}

func same[T comparable](a, b unsafe.Pointer) bool { return *(*T)(a) == *(*T)(b) }

func sameBytes(a, b unsafe.Pointer, size uintptr) bool {
	return unsafe.String((*byte)(a), size) == unsafe.String((*byte)(b), size)
}

func sameFloats(kind reflect.Kind, a, b unsafe.Pointer) bool {
	switch kind {
	case reflect.Float32:
		return same[float32](a, b)
	case reflect.Float64:
		return same[float64](a, b)
	case reflect.Complex64:
		return same[complex64](a, b)
	}
	return same[complex128](a, b)
}

// sameTime leaves out the monotonic readings, which two times of one instant need not share.
func sameTime(a, b time.Time) bool {
	_, offsetOfA := a.Zone()
	_, offsetOfB := b.Zone()
	return a.Round(0).Equal(b.Round(0)) && offsetOfA == offsetOfB
}
