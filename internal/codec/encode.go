package codec

import (
	"encoding/binary"
	"unsafe"
)

func (p *part) bytesIn(value unsafe.Pointer) []byte {
	return unsafe.Slice((*byte)(unsafe.Add(value, p.offset)), p.size)
}

// elementsIn returns the number that begins the encoding of a text or a slice, and the bytes of its elements.
func (p *part) elementsIn(value unsafe.Pointer) (prefix int, data []byte) {
	s := *(*string)(unsafe.Add(value, p.offset))
	if prefix = len(s); p.coding == slice && unsafe.StringData(s) != nil {
		prefix++
	}
	return prefix, unsafe.Slice(unsafe.StringData(s), uintptr(len(s))*p.size)
}

// A Draft is a value that has been measured, and whose marshallers have run. Writing it cannot fail.
type Draft struct {
	// Size is the room that the encoding needs.
	Size int
	// IsEmptySlice says that the value is an empty []byte that is not nil.
	IsEmptySlice bool
	drafter      *drafter // nil if no part is drafted
}

// Release lets other drafts use d's buffer. It is for after the last write.
func (d Draft) Release() {
	if d.drafter != nil {
		d.drafter.release()
	}
}

func measure[T any](p *plan, v T) (Draft, error) { return p.measure(expose(&v)) }

func (p *plan) measure(value unsafe.Pointer) (d Draft, err error) {
	for i := range p.parts {
		switch part := &p.parts[i]; part.coding {
		case plain:
			d.Size += int(part.size)
		case text, slice:
			prefix, data := part.elementsIn(value)
			d.Size = roundUp(d.Size+uvarintSize(prefix), part.align) + len(data)
		default:
			if d.drafter == nil {
				d.drafter = newDrafter()
			}
			size, err := d.drafter.draft(part, value)
			if err != nil {
				return Draft{}, err
			}
			d.Size = roundUp(d.Size, part.align) + size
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
		switch part := &p.parts[i]; part.coding {
		case plain:
			at += copy(room[at:], part.bytesIn(value))
		case text, slice:
			prefix, data := part.elementsIn(value)
			at = roundUp(at+binary.PutUvarint(room[at:], uint64(prefix)), part.align)
			at += copy(room[at:], data)
		default:
			var data []byte
			data, read = d.drafter.partAt(read)
			at = roundUp(at, part.align)
			at += copy(room[at:], data)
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
