package snapshot

import (
	"fmt"
	"slices"
	"time"
	"unsafe"

	"github.com/offheap/offheap/internal/codec"
)

// The limits of package codec do not count a slice of pointer-free elements, as these do. So these are higher, and all
// that can be stored can be loaded.
const mostDepth, mostWeight = codec.MaxDepth + 1, 2 * codec.MaxWeight

// A value's weight is the Go memory that it takes. That follows its bytes in the file, however many fields it has gained.
const freeWeight, weightPerByte = 1 << 20, 1000

type loader struct {
	blocks     blockReader
	key, value unsafe.Pointer // zeros, before each entry

	input
	zones zoneCache
	// unclaimed is the bytes of the block that no count has claimed yet. Counts that are nested in one another could
	// otherwise each claim all that are left.
	unclaimed                 int
	depth, weight, mostWeight int
}

// load calls use after each entry, which must set the key and the value to zero again.
func (l *loader) load(types codec.Types, use func(deadline time.Time, expired bool) error) error {
	if err := l.blocks.readPreamble(); err != nil {
		return err
	}
	kind, contents, err := l.blocks.readBlock()
	if err != nil {
		return err
	} else if kind != typesBlock {
		return damaged("it does not begin with its types")
	}
	key, value, err := matchTypes(contents, types)
	for entries := uint64(0); err == nil; {
		if kind, l.rest, err = l.blocks.readBlock(); err != nil {
			break
		}
		if kind != entriesBlock {
			return l.checkEnd(kind, entries)
		}
		l.unclaimed, l.mostWeight = len(l.rest), min(freeWeight+weightPerByte*len(l.rest), mostWeight)
		for now := time.Now(); len(l.rest) > 0 && err == nil; entries++ {
			deadline := l.entry(key, value)
			if err = l.err; err == nil {
				err = use(deadline, !deadline.IsZero() && !deadline.After(now))
			}
		}
	}
	return err
}

func (l *loader) checkEnd(kind blockKind, entries uint64) error {
	if kind != endBlock {
		l.fail("a block of the kind %q is out of place", kind)
	} else if claimed := l.uvarint(); claimed != entries || len(l.rest) > 0 {
		l.fail("it has %d entries, but its end mark says %d", entries, claimed)
	}
	return l.err
}

func (l *loader) entry(key, value *reading) (deadline time.Time) {
	if nanoseconds := l.uvarint(); nanoseconds != 0 {
		deadline = time.Unix(int64(nanoseconds/1e9), int64(nanoseconds%1e9))
	}
	l.weight = 0
	l.read(key, l.key)
	l.weight = 0
	l.read(value, l.value)
	return deadline
}

// read fills the zero value at p.
func (l *loader) read(r *reading, p unsafe.Pointer) {
	switch r.stored.code {
	case stringCode:
		if text := l.text(); len(text) > 0 {
			*(*string)(p) = unsafe.String(&text[0], len(text))
		}
	case structCode:
		if len(r.fields) == 0 {
			l.take(1)
		}
		for i := 0; i < len(r.fields) && l.err == nil; i++ {
			if field := &r.fields[i]; field.form != nil {
				l.read(field.reading, unsafe.Add(p, field.offset))
			} else {
				l.skip(field.stored)
			}
		}
	case arrayCode:
		l.readElements(r.elem, p, r.stored.length)
	case sliceCode, mapCode, pointerCode:
		if count, ok := l.descend(r.stored); ok {
			l.readIndirect(r, p, count)
			l.depth--
		}
	case timeCode:
		*(*time.Time)(p) = l.zones.timeOf(l.storedTime())
	case addrCode, addrPortCode, prefixCode, marshalledCode:
		l.readMarshalled(r.form, p)
	default:
		l.readElements(r, p, 1)
	}
}

// descend begins a slice, a map or a pointer, and returns the number of its elements. It reports false for nil.
func (l *loader) descend(t *storedType) (count int, ok bool) {
	count, isNil := l.count()
	if isNil {
		return 0, false
	}
	least := t.elem.least
	if t.code == mapCode {
		least += t.key.least
	} else if t.code == pointerCode {
		if count++; count != 1 {
			l.fail("a pointer is neither nil nor set")
		}
	}
	if l.unclaimed -= count * least; l.unclaimed < 0 {
		l.fail("a count of %d is more than its block can hold", count)
	}
	if l.depth++; l.depth > mostDepth {
		l.fail("a value is nested more than %d deep", mostDepth)
	}
	return count, l.err == nil
}

func (l *loader) readIndirect(r *reading, p unsafe.Pointer, count int) {
	f := r.form
	size := f.Elem.Size
	if f.Kind == codec.Map {
		size += f.Key.Size
	}
	if l.weight += count * int(min(size, largestBlock)); l.weight > l.mostWeight { // the elements may have gained fields
		l.stop(fmt.Errorf("%w: it is of other types: a value would now take more than %d bytes", ErrSnapshot, l.mostWeight))
		return
	}
	switch {
	case f.Kind == codec.Pointer:
		l.read(r.elem, f.MakePointer(p))
	case f.Kind == codec.Map:
		f.MakeMap(p, count, func(key, elem unsafe.Pointer) bool {
			l.read(r.key, key)
			l.read(r.elem, elem)
			return l.err == nil
		})
	case r.elem.stored.code == uint8Code && count > 0:
		if data := l.take(count); l.err == nil {
			codec.SetSlice(p, unsafe.Pointer(&data[0]), count)
		}
	default:
		l.readElements(r.elem, f.MakeSlice(p, count), count)
	}
}

func (l *loader) readElements(r *reading, first unsafe.Pointer, count int) {
	if !r.stored.code.isScalar() {
		for i := uintptr(0); i < uintptr(count) && l.err == nil; i++ {
			l.read(r, unsafe.Add(first, i*r.form.Size))
		}
		return
	}
	data := l.take(count * r.stored.least)
	if r.stored.code == boolCode && len(data) > 0 && slices.Max(data) > 1 {
		l.fail("a bool is neither true nor false")
		return
	}
	to := unsafe.Slice((*byte)(first), len(data))
	copy(to, data)
	reorder(to, r.form)
}

func (l *loader) readMarshalled(f *codec.Form, p unsafe.Pointer) {
	length, isNil := l.count()
	switch data := l.take(length); {
	case l.err != nil, isNil && f.CanBeNil():
	case isNil:
		l.stop(fmt.Errorf("%w: it is of other types: it has nil for a %v", ErrSnapshot, f.Type))
	default:
		if err := unmarshal(f, p, data); err != nil {
			l.stop(fmt.Errorf("%w: it is damaged or of other types: %w", ErrSnapshot, err))
		}
	}
}

// unmarshal turns a panic into an error, since a user's code may trust its input more than it should.
func unmarshal(f *codec.Form, p unsafe.Pointer, data []byte) (err error) {
	defer codec.Catch(&err)
	return f.Unmarshal(p, data)
}

// skip passes over the value of a field that the program no longer has.
func (l *loader) skip(t *storedType) {
	switch t.code {
	case stringCode:
		l.text()
	case structCode:
		if len(t.fields) == 0 {
			l.take(1)
		}
		for i := 0; i < len(t.fields) && l.err == nil; i++ {
			l.skip(t.fields[i].storedType)
		}
	case arrayCode:
		l.skipElements(t, t.length)
	case sliceCode, mapCode, pointerCode:
		if count, ok := l.descend(t); ok {
			l.skipElements(t, count)
			l.depth--
		}
	case timeCode:
		l.storedTime()
	case addrCode, addrPortCode, prefixCode, marshalledCode:
		length, _ := l.count()
		l.take(length)
	default:
		l.take(t.least)
	}
}

func (l *loader) skipElements(t *storedType, count int) {
	if t.key == nil && t.elem.code.isScalar() {
		l.take(count * t.elem.least)
		return
	}
	for ; count > 0 && l.err == nil; count-- {
		if t.key != nil {
			l.skip(t.key)
		}
		l.skip(t.elem)
	}
}
