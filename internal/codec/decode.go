package codec

import (
	"encoding/binary"
	"unsafe"
)

//go:noinline
func view[T any](p *plan, room []byte) (v T) {
	p.decode(unsafe.Pointer(&v), p.aligned(room), 0, nil)
	return v
}

//go:noinline
func copyOut[T any](p *plan, room []byte) (v T) {
	p.load(unsafe.Pointer(&v), p.aligned(room))
	return v
}

// A string or a slice keeps its whole allocation alive. So only the parts of a short value all share one. In a longer
// value a long part has an allocation to itself, and the short parts share small ones.
const (
	shortValue = 1 << 10
	shortPart  = 256
)

func (p *plan) load(value unsafe.Pointer, encoding []byte) {
	switch {
	case !p.borrows:
		p.decode(value, encoding, 0, nil)
	case len(encoding) <= shortValue:
		p.decode(value, clone(encoding, p.align), 0, nil)
	default:
		p.decode(value, encoding, 0, new(copier))
	}
}

func clone(data []byte, align uintptr) []byte {
	if align == 1 {
		copied := make([]byte, len(data))
		copy(copied, data)
		return copied
	}
	copied := alignedBytes(len(data))
	copy(copied, data)
	return copied
}

// alignedBytes returns zeros that start on a word.
func alignedBytes(size int) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(make([]uint64, (size+7)/8)))), size)
}

// A copier moves the parts of a long value to the Go heap. A nil one leaves them where they are.
type copier struct {
	shared []byte
	used   int
}

func (c *copier) own(data []byte, align uintptr) []byte {
	if c == nil || len(data) == 0 {
		return data
	}
	return c.copy(data, align)
}

func (c *copier) copy(data []byte, align uintptr) []byte {
	if len(data) > shortPart {
		return clone(data, align)
	}
	at := roundUp(c.used, align)
	if at+len(data) > len(c.shared) { // the first is small, since many values have few short parts
		c.shared, at = alignedBytes(min(max(2*len(c.shared), 4*len(data), shortPart/4), shortValue)), 0
	}
	c.used = at + copy(c.shared[at:], data)
	return c.shared[at:c.used:c.used]
}

func numberAt(encoding []byte, at int) (number, next int) {
	if b := encoding[at]; b < 0x80 {
		return int(b), at + 1
	}
	return longNumberAt(encoding, at)
}

func longNumberAt(encoding []byte, at int) (number, next int) {
	long, size := binary.Uvarint(encoding[at:])
	return int(long), at + size
}

func textAt(encoding []byte, at int, c *copier) (s string, next int) {
	length, at := numberAt(encoding, at)
	if length == 0 {
		return "", at
	}
	return unsafe.String(&c.own(encoding[at:at+length], 1)[0], length), at + length
}

// decode fills a zero value from the encoding at some offset, which it trusts. It returns the offset that follows.
func (p *plan) decode(value unsafe.Pointer, encoding []byte, at int, c *copier) int {
	for i := range p.parts {
		part := &p.parts[i]
		switch to := unsafe.Add(value, part.offset); part.coding {
		case plain:
			at += copy(part.bytesIn(value), encoding[at:])
		case text:
			*(*string)(to), at = textAt(encoding, at, c)
		case slice:
			var prefix int
			prefix, at = numberAt(encoding, at)
			at = roundUp(at, part.align)
			if size := max(prefix-1, 0) * int(part.size); size > 0 {
				SetSlice(to, unsafe.Pointer(&c.own(encoding[at:at+size], part.align)[0]), prefix-1)
				at += size
			} else if prefix > 0 {
				SetSlice(to, nil, prefix-1)
			}
		case leaf:
			at = decodeLeaf(part.form, to, encoding, at, c)
		case tree:
			at = part.decodeTree(to, encoding, roundUp(at, part.align), c)
		}
	}
	return at
}

func decodeLeaf(f *Form, to unsafe.Pointer, encoding []byte, at int, c *copier) int {
	if f.Kind == Time {
		return decodeTime(to, encoding, at)
	}
	prefix, at := numberAt(encoding, at)
	if prefix == 0 {
		return at
	}
	data := encoding[at : at+prefix-1 : at+prefix-1]
	if f.Kind == Marshalled {
		data = c.own(data, 1) // package encoding forbids an unmarshaller to keep its argument, but many do
	}
	if err := f.Unmarshal(to, data); err != nil {
		panic(err)
	}
	return at + len(data)
}

func (p *part) decodeTree(to unsafe.Pointer, encoding []byte, at int, c *copier) int {
	prefix, at := numberAt(encoding, at)
	switch f, length := p.form, prefix-1; {
	case prefix == 0:
	case f.Kind == Pointer:
		at = p.elem.decode(f.MakePointer(to), encoding, at, c)
	case f.Kind == Slice:
		first := f.MakeSlice(to, length)
		for i := range uintptr(length) {
			at = p.elem.decode(unsafe.Add(first, i*f.Elem.Size), encoding, at, c)
		}
	case p.holdsStrings():
		m := make(map[string]string, length)
		for range length {
			var key, elem string
			key, at = textAt(encoding, at, c)
			elem, at = textAt(encoding, at, c)
			m[key] = elem
		}
		*(*map[string]string)(to) = m
	default:
		f.MakeMap(to, length, func(key, elem unsafe.Pointer) bool {
			at = p.elem.decode(elem, encoding, p.key.decode(key, encoding, at, c), c)
			return true
		})
	}
	return at
}
