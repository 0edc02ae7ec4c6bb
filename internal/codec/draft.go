package codec

import (
	"encoding/binary"
	"fmt"
	"slices"
	"sync"
	"unsafe"

	"github.com/offheap/offheap/internal/memory"
)

const (
	// MaxDepth is how deep slices, maps and pointers may be nested.
	MaxDepth = 1000
	// MaxWeight is the most Go memory that the slices, maps and pointers of one value may lead to.
	MaxWeight = memory.MaxBlockSize

	// A tree that is heavier than this is weighed to its end before any more of it is encoded. A small value whose pointers
	// share their targets can be far too large as a tree.
	lightWeight = 1 << 20

	sizeBytes = 4
)

var (
	errTooDeep  = fmt.Errorf("%w: the value has a cycle, or is nested more than %d deep", memory.ErrTooLarge, MaxDepth)
	errTooHeavy = fmt.Errorf("%w: the value has a cycle, or takes more than %d bytes", memory.ErrTooLarge, MaxWeight)
)

// A drafter encodes the parts of a value whose size shows only when they are encoded. They are read once, since a marshaller
// may give other bytes at each call, and a map another order.
type drafter struct {
	buffer []byte // each part behind its size
	start  int    // of the present part
	depth  int
	weight int
	most   int // beyond this weight it only weighs
	err    error
}

var drafters = sync.Pool{New: func() any { return new(drafter) }}

func newDrafter() *drafter { return drafters.Get().(*drafter) }

func (d *drafter) release() {
	d.buffer, d.weight = d.buffer[:0], 0
	drafters.Put(d)
}

// draft appends a part of a value, and returns the size of its encoding.
func (d *drafter) draft(p *part, value unsafe.Pointer) (size int, err error) {
	d.buffer = append(d.buffer, make([]byte, sizeBytes)...)
	before := d.weight
	d.start, d.most = len(d.buffer), before+lightWeight
	if p.coding == leaf {
		d.most = MaxWeight
	}
	if d.part(p, value); d.onlyWeighs() && d.err == nil {
		d.buffer = slices.Grow(d.buffer[:d.start], d.weight-before)
		d.weight, d.most = before, MaxWeight
		d.part(p, value)
	}
	size = len(d.buffer) - d.start
	binary.NativeEndian.PutUint32(d.buffer[d.start-sizeBytes:], uint32(size))
	return size, d.err
}

// partAt returns the encoding of the part at some offset in the buffer, and the offset of the next.
func (d *drafter) partAt(offset int) (encoding []byte, next int) {
	next = offset + sizeBytes + int(binary.NativeEndian.Uint32(d.buffer[offset:]))
	return d.buffer[offset+sizeBytes : next], next
}

func (d *drafter) onlyWeighs() bool { return d.weight > d.most }

// weigh counts so many things of some size, and reports whether the draft goes on.
func (d *drafter) weigh(count int, size uintptr) bool {
	if d.weight += count * int(size); d.weight > MaxWeight && d.err == nil {
		d.err = errTooHeavy
	}
	return d.err == nil
}

func (d *drafter) number(n int) {
	if !d.onlyWeighs() {
		d.buffer = binary.AppendUvarint(d.buffer, uint64(n))
	}
}

func (d *drafter) text(s string) {
	if d.weigh(len(s), 1) && !d.onlyWeighs() {
		d.buffer = append(binary.AppendUvarint(d.buffer, uint64(len(s))), s...)
	}
}

// value reports whether the draft goes on.
func (d *drafter) value(p *plan, value unsafe.Pointer) bool {
	for i := 0; i < len(p.parts) && d.err == nil; i++ {
		d.part(&p.parts[i], value)
	}
	return d.err == nil
}

func (d *drafter) part(p *part, value unsafe.Pointer) {
	switch at := unsafe.Add(value, p.offset); p.coding {
	case plain:
		if !d.onlyWeighs() {
			d.buffer = append(d.buffer, p.bytesIn(value)...)
		}
	case text:
		d.text(*(*string)(at))
	case slice:
		if prefix, data := p.elementsIn(value); d.weigh(len(data), 1) && !d.onlyWeighs() {
			d.number(prefix)
			length := len(d.buffer) - d.start
			d.buffer = append(append(d.buffer, make([]byte, roundUp(length, p.align)-length)...), data...)
		}
	case leaf:
		d.leaf(p.form, at)
	case tree:
		if IsNil(at) {
			d.number(0)
		} else if d.depth++; d.depth <= MaxDepth {
			d.tree(p, at)
			d.depth--
		} else {
			d.err = errTooDeep
		}
	}
}

func (d *drafter) leaf(f *Form, at unsafe.Pointer) {
	before := len(d.buffer)
	var buffer []byte
	switch f.Kind {
	case Time:
		buffer, d.err = appendTime(d.buffer, at, f.isInMapKey)
	case Marshalled:
		buffer, d.err = f.marshaller.appendChecked(d.buffer, at)
	default:
		buffer = f.AppendAddress(d.buffer, at)
	}
	if d.err == nil {
		if d.buffer = buffer; f.Kind == Marshalled {
			d.weigh(len(buffer)-before, 1)
		}
		if d.onlyWeighs() {
			d.buffer = buffer[:before]
		}
	}
}

// tree is for one that is not nil.
func (d *drafter) tree(p *part, at unsafe.Pointer) {
	switch f := p.form; f.Kind {
	case Pointer:
		if d.number(1); d.weigh(1, f.Elem.Size) {
			d.value(p.elem, *(*unsafe.Pointer)(at))
		}
	case Slice:
		first, length := SliceAt(at)
		d.number(length + 1)
		for i, more := uintptr(0), d.weigh(length, max(f.Elem.Size, 1)); more && i < uintptr(length); i++ {
			more = d.value(p.elem, unsafe.Add(first, i*f.Elem.Size))
		}
	case Map:
		length := f.MapLen(at)
		switch d.number(length + 1); {
		case !d.weigh(length, f.Key.Size+f.Elem.Size):
		case p.holdsStrings():
			for key, elem := range *(*map[string]string)(at) {
				d.text(key)
				d.text(elem)
			}
		default:
			f.EachEntry(at, func(key, elem unsafe.Pointer) bool { return d.value(p.key, key) && d.value(p.elem, elem) })
		}
	}
}

// holdsStrings reports whether a map is a map[string]string for which there is no codec.
func (p *part) holdsStrings() bool { return p.form.entries.areStrings && p.form.Elem.Kind == String }
