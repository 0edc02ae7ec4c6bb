package codec

import (
	"bytes"
	"reflect"
	"unsafe"
)

// An Equality compares values as == does, but slices by their contents, and marshalled parts by their
// bytes.
type Equality[T any] struct {
	checks *checks // a slice would keep the maps that hold this from being comparable
}

type checks []check

// A check compares one piece of two values.
type check struct {
	kind     reflect.Kind // Invalid for bytes that are equal only if they are the same
	offset   uintptr
	size     uintptr // of such bytes, or of an element
	length   int     // of an array
	elements checks

	marshaller *marshaller
}

// NewEquality returns the equality of a type, which must be one that can be stored.
func NewEquality[T any]() Equality[T] {
	t := reflect.TypeFor[T]()
	p, err := newPlan(t)
	if err != nil {
		panic(err)
	}
	marshallers := map[placed]*marshaller{}
	for _, part := range p.parts {
		if part.kind == marshalled {
			marshallers[placed{part.typ, part.offset}] = part.marshaller
		}
	}
	var all checks
	all.add(t, 0, marshallers)
	return Equality[T]{&all}
}

type placed struct {
	typ    reflect.Type
	offset uintptr
}

func (c *checks) add(t reflect.Type, offset uintptr, marshallers map[placed]*marshaller) {
	if m := marshallers[placed{t, offset}]; m != nil {
		*c = append(*c, check{offset: offset, marshaller: m})
		return
	}
	switch kind := t.Kind(); kind {
	case reflect.Struct:
		for field := range t.Fields() {
			if field.Name != "_" {
				c.add(field.Type, offset+field.Offset, marshallers)
			}
		}
	case reflect.Array:
		c.addArray(t, offset, marshallers)
	case reflect.Slice:
		each := check{kind: kind, offset: offset, size: t.Elem().Size()}
		each.elements.add(t.Elem(), 0, nil)
		*c = append(*c, each)
	case reflect.String, reflect.Float32, reflect.Float64, reflect.Complex64, reflect.Complex128:
		*c = append(*c, check{kind: kind, offset: offset})
	default:
		c.addBytes(offset, t.Size())
	}
}

func (c *checks) addArray(t reflect.Type, offset uintptr, marshallers map[placed]*marshaller) {
	size := t.Elem().Size()
	if !PointerFree(t) { // each element has marshallers of its own
		for i := range uintptr(t.Len()) {
			c.add(t.Elem(), offset+i*size, marshallers)
		}
		return
	}
	if t.Size() == 0 {
		return
	}
	each := check{kind: reflect.Array, offset: offset, size: size, length: t.Len()}
	each.elements.add(t.Elem(), 0, nil)
	if each.elements.coverAll(size) {
		c.addBytes(offset, t.Size())
	} else {
		*c = append(*c, each)
	}
}

func (c *checks) addBytes(offset, size uintptr) {
	if last := len(*c) - 1; last >= 0 && (*c)[last].isBytes() && (*c)[last].offset+(*c)[last].size == offset {
		(*c)[last].size += size
	} else {
		*c = append(*c, check{offset: offset, size: size})
	}
}

func (c *check) isBytes() bool { return c.kind == reflect.Invalid && c.marshaller == nil }

// coverAll reports whether the checks are one comparison of so many bytes.
func (c checks) coverAll(size uintptr) bool {
	return size == 0 || len(c) == 1 && c[0].isBytes() && c[0].size == size
}

// Equal fails, or panics, only if a marshaller does.
func (e Equality[T]) Equal(a, b T) (bool, error) {
	return e.checks.equal(expose(&a), expose(&b))
}

func (c checks) equal(a, b unsafe.Pointer) (equal bool, err error) {
	equal = true
	for i := 0; i < len(c) && equal; i++ {
		if each := &c[i]; each.marshaller != nil {
			equal, err = each.marshaller.equal(unsafe.Add(a, each.offset), unsafe.Add(b, each.offset))
		} else {
			equal = each.equal(unsafe.Add(a, each.offset), unsafe.Add(b, each.offset))
		}
	}
	return equal, err
}

func (c *check) equal(a, b unsafe.Pointer) bool {
	switch c.kind {
	case reflect.String:
		return *(*string)(a) == *(*string)(b)
	case reflect.Float32:
		return *(*float32)(a) == *(*float32)(b)
	case reflect.Float64:
		return *(*float64)(a) == *(*float64)(b)
	case reflect.Complex64:
		return *(*complex64)(a) == *(*complex64)(b)
	case reflect.Complex128:
		return *(*complex128)(a) == *(*complex128)(b)
	case reflect.Array:
		return c.equalElements(a, b, c.length)
	case reflect.Slice:
		x, y := (*header)(a), (*header)(b)
		return x.length == y.length && c.equalElements(x.data, y.data, x.length)
	}
	return sameBytes(a, b, c.size)
}

func (c *check) equalElements(a, b unsafe.Pointer, length int) bool {
	if c.elements.coverAll(c.size) {
		return sameBytes(a, b, uintptr(length)*c.size)
	}
	for n := range uintptr(length) {
		for i := range c.elements {
			if each := &c.elements[i]; !each.equal(unsafe.Add(a, n*c.size+each.offset), unsafe.Add(b, n*c.size+each.offset)) {
				return false
			}
		}
	}
	return true
}

func sameBytes(a, b unsafe.Pointer, size uintptr) bool {
	return unsafe.String((*byte)(a), size) == unsafe.String((*byte)(b), size)
}

func (m *marshaller) equal(a, b unsafe.Pointer) (bool, error) {
	buffer := buffers.Get().(*[]byte)
	both, err := m.append(*buffer, a)
	middle := len(both)
	if err == nil {
		both, err = m.append(both, b)
	}
	if err != nil {
		return false, err
	}
	defer buffers.Put(buffer)
	*buffer = both[:0]
	return bytes.Equal(both[:middle], both[middle:]), nil
}
