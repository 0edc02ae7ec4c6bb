package codec

import (
	"encoding"
	"encoding/binary"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"unsafe"
)

// Codecs are a user's own ways to store some types. The zero Codecs has none.
type Codecs struct {
	last *userCodec
}

type userCodec struct {
	typ reflect.Type
	functions
	earlier *userCodec
}

// functions convert the part at some address, which may be on a stack, and so must not be kept.
type functions struct {
	appendTo func(buffer []byte, part unsafe.Pointer) ([]byte, error)
	// setFrom only checks the data if part is nil.
	setFrom func(part unsafe.Pointer, data []byte) error
}

// With returns codecs that also have one for T, in place of any that they had.
func With[T any](codecs Codecs, marshal func(T) ([]byte, error), unmarshal func([]byte) (T, error)) Codecs {
	c := &userCodec{typ: reflect.TypeFor[T](), earlier: codecs.last}
	if marshal == nil || unmarshal == nil {
		return Codecs{c}
	}
	c.appendTo = func(buffer []byte, part unsafe.Pointer) ([]byte, error) {
		data, err := marshal(*(*T)(part))
		return append(buffer, data...), err
	}
	c.setFrom = func(part unsafe.Pointer, data []byte) error {
		v, err := unmarshal(data)
		if part != nil {
			*(*T)(part) = v
		}
		return err
	}
	return Codecs{c}
}

func (c Codecs) find(t reflect.Type) *userCodec {
	each := c.last
	for each != nil && each.typ != t {
		each = each.earlier
	}
	return each
}

// A marshaller runs a user's code for one part: a codec, or the part's own methods.
type marshaller struct {
	functions
	name     string // for errors
	canBeNil bool   // a nil pointer or interface is stored without a call
}

func newMarshaller(t reflect.Type, codecs Codecs, name string) (*marshaller, error) {
	m := &marshaller{name: name, canBeNil: t.Kind() == reflect.Pointer || t.Kind() == reflect.Interface}
	if codec := codecs.find(t); codec == nil {
		m.functions = methodsOf(t)
	} else if m.functions = codec.functions; m.appendTo == nil {
		return nil, fmt.Errorf("offheap: WithCodec was given a nil function for %v", t)
	}
	return m, nil
}

// methodsOf always gives the methods a receiver on the Go heap, since they may keep it.
func methodsOf(t reflect.Type) functions {
	target, isPointer, appends := pointee(t), t.Kind() == reflect.Pointer, appendBinary.belongsTo(t)
	copies := sync.Pool{New: func() any { return reflect.New(target).Interface() }}
	call := func(buffer []byte, receiver any) ([]byte, error) {
		if appends {
			return receiver.(encoding.BinaryAppender).AppendBinary(buffer)
		}
		data, err := receiver.(encoding.BinaryMarshaler).MarshalBinary()
		return append(buffer, data...), err
	}
	return functions{
		appendTo: func(buffer []byte, part unsafe.Pointer) ([]byte, error) {
			if isPointer {
				return call(buffer, reflect.NewAt(target, *(*unsafe.Pointer)(part)).Interface())
			}
			receiver := copies.Get()
			copied := reflect.ValueOf(receiver).Elem()
			copied.Set(valueAt(t, part))
			buffer, err := call(buffer, receiver)
			copied.SetZero()
			copies.Put(receiver)
			return buffer, err
		},
		setFrom: func(part unsafe.Pointer, data []byte) error {
			receiver := reflect.New(target)
			err := receiver.Interface().(encoding.BinaryUnmarshaler).UnmarshalBinary(data)
			if part != nil && isPointer {
				*(*unsafe.Pointer)(part) = receiver.UnsafePointer()
			} else if part != nil {
				valueAt(t, part).Set(receiver.Elem())
			}
			return err
		},
	}
}

// CanBeNil reports whether a marshalled part may have no bytes at all.
func (f *Form) CanBeNil() bool { return f.Kind == Marshalled && f.marshaller.canBeNil }

// AppendMarshalled appends a zero for a nil part. For any other it appends one more than the number of its bytes, as
// a uvarint, and then the bytes.
func (f *Form) AppendMarshalled(buffer []byte, part unsafe.Pointer) ([]byte, error) {
	return f.marshaller.append(buffer, part)
}

func (m *marshaller) append(buffer []byte, part unsafe.Pointer) (_ []byte, err error) {
	start := len(buffer)
	if buffer = append(buffer, 0); m.canBeNil && IsNil(part) {
		return buffer, nil
	}
	if buffer, err = m.appendTo(buffer, hide(part)); err != nil {
		return nil, fmt.Errorf("offheap: marshalling %s: %w", m.name, err)
	}
	return setPrefix(buffer, start), nil
}

// setPrefix replaces the byte at start with a uvarint: the number of bytes from there on.
func setPrefix(buffer []byte, start int) []byte {
	prefix := len(buffer) - start
	if prefix < 0x80 {
		buffer[start] = byte(prefix)
		return buffer
	}
	var long [binary.MaxVarintLen64]byte
	return slices.Replace(buffer, start, start+1, binary.AppendUvarint(long[:0], uint64(prefix))...)
}

// appendChecked makes sure that the bytes can be read back, because a read has no way to fail.
func (m *marshaller) appendChecked(buffer []byte, part unsafe.Pointer) (_ []byte, err error) {
	defer Catch(&err)
	start := len(buffer)
	if buffer, err = m.append(buffer, part); err != nil {
		return nil, err
	}
	if prefix, at := numberAt(buffer, start); prefix > 0 {
		err = m.unmarshal(nil, slices.Clip(buffer[at:]))
	}
	return buffer, err
}

func (m *marshaller) unmarshal(part unsafe.Pointer, data []byte) error {
	if err := m.setFrom(hide(part), data); err != nil {
		return fmt.Errorf("offheap: unmarshalling %s: %w", m.name, err)
	}
	return nil
}
