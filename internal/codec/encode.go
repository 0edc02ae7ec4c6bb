package codec

import (
	"encoding/binary"
	"sync"
	"unsafe"
)

// A header is how a slice lies in memory. A string is its first two words.
type header struct {
	data             unsafe.Pointer
	length, capacity int
}

func (p *part) bytesIn(value unsafe.Pointer) []byte {
	return unsafe.Slice((*byte)(unsafe.Add(value, p.offset)), p.size)
}

// elementsIn returns the length of a text or a slice, and its bytes.
func (p *part) elementsIn(value unsafe.Pointer) (length int, data []byte) {
	s := *(*string)(unsafe.Add(value, p.offset))
	return len(s), unsafe.Slice(unsafe.StringData(s), uintptr(len(s))*p.size)
}

// A Draft is a value that has been measured, and whose marshallers have run. Writing it cannot fail.
type Draft struct {
	// Size is the room that the encoding needs.
	Size       int
	marshalled *[]byte // each such part behind its length
}

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// Release lets other drafts use d's buffer. It is for after the last write.
func (d Draft) Release() {
	if d.marshalled != nil {
		recycle(d.marshalled)
	}
}

func recycle(buffer *[]byte) {
	*buffer = (*buffer)[:0]
	buffers.Put(buffer)
}

func measure[T any](p *plan, v T) (Draft, error) { return p.measure(expose(&v)) }

func (p *plan) measure(value unsafe.Pointer) (d Draft, err error) {
	for i := range p.parts {
		switch part := &p.parts[i]; part.kind {
		case plain:
			d.Size += int(part.size)
		case text, slice:
			length, data := part.elementsIn(value)
			d.Size = roundUp(d.Size+uvarintSize(length), part.align) + len(data)
		case marshalled:
			if d.marshalled == nil {
				d.marshalled = buffers.Get().(*[]byte)
			}
			before := len(*d.marshalled)
			if *d.marshalled, err = part.marshaller.appendChecked(*d.marshalled, unsafe.Add(value, part.offset)); err != nil {
				return Draft{}, err
			}
			d.Size += len(*d.marshalled) - before
		}
	}
	d.Size += int(p.align) - 1 // the room may start anywhere
	return d, nil
}

func write[T any](p *plan, room []byte, v T, d Draft) {
	p.write(p.aligned(room), unsafe.Pointer(&v), d)
}

func (p *plan) write(room []byte, value unsafe.Pointer, d Draft) {
	at, read := 0, 0
	for i := range p.parts {
		switch part := &p.parts[i]; part.kind {
		case plain:
			at += copy(room[at:], part.bytesIn(value))
		case text, slice:
			length, data := part.elementsIn(value)
			at = roundUp(at+binary.PutUvarint(room[at:], uint64(length)), part.align)
			at += copy(room[at:], data)
		case marshalled:
			length, n := binary.Uvarint((*d.marshalled)[read:])
			n = copy(room[at:], (*d.marshalled)[read:][:n+int(length)])
			at, read = at+n, read+n
		}
	}
}

// aligned skips to where the encoding starts in its room.
func (p *plan) aligned(room []byte) []byte {
	return room[-uintptr(unsafe.Pointer(unsafe.SliceData(room)))&(p.align-1):]
}

func roundUp(n int, align uintptr) int { return (n + int(align) - 1) & -int(align) }

func uvarintSize(n int) (size int) {
	for size = 1; n >= 0x80; n >>= 7 {
		size++
	}
	return size
}
