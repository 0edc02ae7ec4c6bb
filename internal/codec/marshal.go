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

// A marshaller calls the methods of one part. Their receiver is always on the Go heap, since they may
// keep it.
type marshaller struct {
	name string       // for errors
	part reflect.Type // if a pointer, nil is no bytes, and any other a byte and then its data
	// appends holds if the part has an AppendBinary of its own. Otherwise it has a MarshalBinary.
	appends bool
	// standard holds for times and addresses. They are known to read all that they write, and to keep
	// neither their bytes nor their receiver.
	standard bool
	copies   sync.Pool // of pointers to a zero part
}

func newMarshaller(whole reflect.Type, p part) *marshaller {
	return &marshaller{
		name: whole.String() + p.path, part: p.typ, appends: appendBinary.belongsTo(p.typ),
		standard: p.typ.PkgPath() == "time" || p.typ.PkgPath() == "net/netip",
		copies:   sync.Pool{New: func() any { return reflect.New(p.typ).Interface() }},
	}
}

// A Panic is a marshaller's, on its way out of an operation that must end first.
type Panic struct {
	value   any
	resumed bool
}

func (p *Panic) Error() string { return fmt.Sprint("offheap: a marshaller panicked: ", p.value) }

// Pending reports whether there is a panic that has not been resumed.
func (p *Panic) Pending() bool { return p != nil && !p.resumed }

// Resume panics with the marshaller's value.
func (p *Panic) Resume() {
	p.resumed = true
	panic(p.value)
}

// Resumed returns err, unless that is a [*Panic], which it resumes.
func Resumed(err error) error {
	if panicked, ok := err.(*Panic); ok {
		panicked.Resume()
	}
	return err
}

// Catch is deferred, to turn a panic into a [*Panic] in err.
func Catch(err *error) {
	if value := recover(); value != nil {
		*err = &Panic{value: value}
	}
}

// appendChecked appends the length of a part's bytes, and then those. It makes sure that they can be
// read back, because a read has no way to fail.
func (m *marshaller) appendChecked(buffer []byte, part unsafe.Pointer) (_ []byte, err error) {
	defer Catch(&err)
	start := len(buffer)
	if buffer, err = m.append(buffer, part); err != nil {
		return nil, err
	}
	if !m.standard {
		if _, err = m.unmarshal(slices.Clip(buffer[start:])); err != nil {
			return nil, err
		}
	}
	var length [binary.MaxVarintLen64]byte
	return slices.Insert(buffer, start, binary.AppendUvarint(length[:0], uint64(len(buffer)-start))...), nil
}

func (m *marshaller) append(buffer []byte, part unsafe.Pointer) (_ []byte, err error) {
	pooled := m.copies.Get()
	copied, receiver := reflect.ValueOf(pooled), pooled
	copied.Elem().Set(valueAt(m.part, part))
	if m.part.Kind() == reflect.Pointer {
		receiver = nil
		if !copied.Elem().IsNil() {
			buffer, receiver = append(buffer, 1), reflect.NewAt(m.part.Elem(), copied.Elem().UnsafePointer()).Interface()
		}
	}
	switch {
	case receiver == nil:
	case m.appends:
		buffer, err = receiver.(encoding.BinaryAppender).AppendBinary(buffer)
	default:
		var data []byte
		data, err = receiver.(encoding.BinaryMarshaler).MarshalBinary()
		buffer = append(buffer, data...)
	}
	if err != nil {
		return nil, fmt.Errorf("offheap: marshalling %s: %w", m.name, err)
	}
	copied.Elem().SetZero()
	m.copies.Put(pooled)
	return buffer, nil
}

// unmarshal returns a pointer to a part.
func (m *marshaller) unmarshal(data []byte) (part reflect.Value, err error) {
	if m.standard {
		part = reflect.ValueOf(m.copies.Get())
	} else {
		part = reflect.New(m.part)
	}
	receiver := part
	if m.part.Kind() == reflect.Pointer {
		if len(data) == 0 {
			return part, nil
		}
		data, receiver = data[1:], reflect.New(m.part.Elem())
		part.Elem().Set(receiver)
	}
	if err = receiver.Interface().(encoding.BinaryUnmarshaler).UnmarshalBinary(data); err != nil {
		err = fmt.Errorf("offheap: unmarshalling %s: %w", m.name, err)
	}
	return part, err
}

func (m *marshaller) mustUnmarshal(to unsafe.Pointer, data []byte) {
	part, err := m.unmarshal(slices.Clip(data))
	if err != nil {
		panic(err)
	}
	valueAt(m.part, to).Set(part.Elem())
	if m.standard {
		part.Elem().SetZero()
		m.copies.Put(part.Interface())
	}
}
