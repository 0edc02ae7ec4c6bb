package snapshot

import (
	"encoding/binary"
	"fmt"
	"io"
	"reflect"
	"slices"
	"time"
	"unsafe"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/memory"
)

var errTooLarge = fmt.Errorf("%w: an entry takes more than %d bytes in a snapshot", memory.ErrTooLarge, largestBlock-usualBlock)

type saver struct {
	blocks  blockWriter
	types   codec.Types
	block   []byte
	entries uint64
	err     error
}

func newSaver(w io.Writer, types codec.Types) *saver {
	s := &saver{blocks: blockWriter{to: w}, types: types}
	if s.block, s.err = appendTypes(newBlock(nil), types); s.err == nil {
		s.err = s.blocks.writePreamble()
	}
	s.flush(typesBlock)
	return s
}

func (s *saver) flush(kind blockKind) {
	if s.err == nil && len(s.block) > headerBytes {
		s.block, s.err = s.blocks.writeBlock(kind, s.block)
	}
}

// add reports whether the save goes on.
func (s *saver) add(key, value unsafe.Pointer, deadline time.Time) bool {
	var nanoseconds uint64
	if !deadline.IsZero() {
		nanoseconds = max(uint64(max(deadline.Unix(), 0))*1e9+uint64(deadline.Nanosecond()), 1)
	}
	s.block = binary.AppendUvarint(s.block, nanoseconds)
	s.value(s.types.Key, key)
	s.value(s.types.Value, value)
	if s.entries++; len(s.block) > largestBlock {
		s.err = errTooLarge
	} else if len(s.block) > usualBlock {
		s.flush(entriesBlock)
	}
	return s.err == nil
}

// finish writes the end mark, unless the save or the loop over the entries has failed.
func (s *saver) finish(loopErr error) (int64, error) {
	if s.err == nil {
		s.err = loopErr
	}
	s.flush(entriesBlock)
	s.block = binary.AppendUvarint(s.block, s.entries)
	s.flush(endBlock)
	return s.blocks.written, s.err
}

// value appends a value that has come out of a container, and so has no cycle.
func (s *saver) value(f *codec.Form, p unsafe.Pointer) {
	switch f.Kind {
	case codec.Scalar:
		s.elements(f, p, 1)
	case codec.String:
		s.block = appendString(s.block, *(*string)(p))
	case codec.Struct:
		if len(f.Fields) == 0 { // every value takes a byte, so that a reader can bound a count by the bytes that are left
			s.block = append(s.block, 0)
		}
		for i := range f.Fields {
			s.value(f.Fields[i].Form, unsafe.Add(p, f.Fields[i].Offset))
		}
	case codec.Array:
		s.elements(f.Elem, p, f.Type.Len())
	case codec.Slice, codec.Map, codec.Pointer:
		s.indirect(f, p)
	case codec.Time:
		s.block = appendTime(s.block, *(*time.Time)(p))
	case codec.Marshalled:
		if s.err == nil {
			s.block, s.err = f.AppendMarshalled(s.block, p)
		}
	default:
		s.block = f.AppendAddress(s.block, p)
	}
}

func (s *saver) indirect(f *codec.Form, p unsafe.Pointer) {
	switch {
	case codec.IsNil(p):
		s.block = append(s.block, 0)
	case f.Kind == codec.Pointer:
		s.block = append(s.block, 1)
		s.value(f.Elem, *(*unsafe.Pointer)(p))
	case f.Kind == codec.Slice:
		first, length := codec.SliceAt(p)
		s.block = binary.AppendUvarint(s.block, uint64(length)+1)
		s.elements(f.Elem, first, length)
	default:
		s.block = binary.AppendUvarint(s.block, uint64(f.MapLen(p))+1)
		f.EachEntry(p, func(key, elem unsafe.Pointer) bool {
			s.value(f.Key, key)
			s.value(f.Elem, elem)
			return s.err == nil
		})
	}
}

func (s *saver) elements(f *codec.Form, first unsafe.Pointer, count int) {
	if f.Kind == codec.Scalar {
		start := len(s.block)
		s.block = append(s.block, unsafe.Slice((*byte)(first), count*int(f.Size))...)
		reorder(s.block[start:], f)
		return
	}
	if len(s.block)+count > largestBlock { // elements of no size can be any number
		s.err = errTooLarge
	}
	for i := uintptr(0); i < uintptr(count) && s.err == nil; i++ {
		s.value(f, unsafe.Add(first, i*f.Size))
	}
}

var isBigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1

// reorder converts some scalars between this machine's order of bytes and the file's.
func reorder(data []byte, f *codec.Form) {
	if !isBigEndian {
		return
	}
	width := int(f.Size)
	if kind := f.Type.Kind(); kind == reflect.Complex64 || kind == reflect.Complex128 {
		width /= 2
	}
	for number := range slices.Chunk(data, width) {
		slices.Reverse(number)
	}
}
