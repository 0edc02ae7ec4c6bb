package codec

import (
	"bytes"
	"encoding/binary"
	"unsafe"
)

//go:noinline
func view[T any](p *plan, room []byte) (v T) {
	p.decode(unsafe.Pointer(&v), p.aligned(room))
	return v
}

// clone returns an encoding that starts aligned, and that a decoded value may go on pointing into.
func (p *plan) clone(encoding []byte) []byte {
	switch {
	case !p.borrows:
		return encoding
	case p.align == 1:
		return bytes.Clone(encoding)
	}
	words := make([]uint64, (len(encoding)+7)/8)
	clone := unsafe.Slice((*byte)(unsafe.Pointer(&words[0])), len(encoding))
	copy(clone, encoding)
	return clone
}

func (p *plan) decode(value unsafe.Pointer, encoding []byte) {
	at := 0
	for i := range p.parts {
		part := &p.parts[i]
		if part.kind == plain {
			at += copy(part.bytesIn(value), encoding[at:])
			continue
		}
		length, n := binary.Uvarint(encoding[at:])
		at = roundUp(at+n, part.align)
		data, to := encoding[at:][:uintptr(length)*part.size], unsafe.Add(value, part.offset)
		switch at += len(data); {
		case part.kind == marshalled:
			part.marshaller.mustUnmarshal(to, data)
		case length == 0:
		case part.kind == text:
			*(*string)(to) = unsafe.String(&data[0], length)
		case part.size == 0:
			*(*[]struct{})(to) = make([]struct{}, length)
		default: // with no spare capacity, so that appending cannot reach the next part
			*(*header)(to) = header{unsafe.Pointer(&data[0]), int(length), int(length)}
		}
	}
}
