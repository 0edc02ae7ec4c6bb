package codec

// Times and addresses hold pointers that are shared and never change. They get code of our own, which allocates nothing.

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"reflect"
	"time"
	"unsafe"
)

var natives = [...]struct {
	kind Kind
	typ  reflect.Type
}{
	{Time, reflect.TypeFor[time.Time]()},
	{Addr, reflect.TypeFor[netip.Addr]()},
	{AddrPort, reflect.TypeFor[netip.AddrPort]()},
	{Prefix, reflect.TypeFor[netip.Prefix]()},
}

// nativeKind also knows a type that is declared as one of these, such as "type date time.Time".
func nativeKind(t reflect.Type) (Kind, bool) {
	for _, native := range natives {
		if t.Kind() == reflect.Struct && t.Size() == native.typ.Size() && t.ConvertibleTo(native.typ) {
			return native.kind, native.kind != Time || timeIsAsKnown
		}
	}
	return 0, false
}

func isStandard(t reflect.Type) bool { return t.PkgPath() == "time" || t.PkgPath() == "net/netip" }

// A rawTime is how a time.Time lies in memory. No exported function could restore its monotonic reading.
type rawTime struct {
	readings [16]byte
	zone     *time.Location
}

// If a later Go changes that layout, times are stored through their methods.
var timeIsAsKnown = func() bool {
	t := reflect.TypeFor[time.Time]()
	last := t.Field(t.NumField() - 1)
	path, _ := findPointer(t)
	return t.Size() == unsafe.Sizeof(rawTime{}) && last.Offset == unsafe.Offsetof(rawTime{}.zone) &&
		last.Type == reflect.TypeFor[*time.Location]() && path == "."+last.Name
}()

// The operator == compares the addresses of two zones, and a stored time may come back with another Location of the same rules.
var errZoneInMapKey = fmt.Errorf("%w: a time in the key of a Go map must be in UTC or Local, or its copy could be another key", ErrPointerType)

// appendTime appends the readings and the number of the zone. A fixed zone that has no number follows in full.
func appendTime(buffer []byte, at unsafe.Pointer, isInMapKey bool) ([]byte, error) {
	t := (*rawTime)(at)
	number, err := numberOfZone(t.zone)
	if isInMapKey && number > utcZone {
		return nil, errZoneInMapKey
	}
	buffer = binary.AppendUvarint(append(buffer, t.readings[:]...), uint64(number))
	if number == unlisted && err == nil {
		name, offset := (*time.Time)(at).Zone()
		buffer = binary.NativeEndian.AppendUint64(buffer, uint64(offset))
		buffer = append(binary.AppendUvarint(buffer, uint64(len(name))), name...)
	}
	return buffer, err
}

func decodeTime(to unsafe.Pointer, encoding []byte, at int) int {
	t := (*rawTime)(to)
	number, at := numberAt(encoding, at+copy(t.readings[:], encoding[at:]))
	if number != unlisted {
		t.zone = zones.Load().byNumber[number]
		return at
	}
	offset := int(binary.NativeEndian.Uint64(encoding[at:]))
	length, at := numberAt(encoding, at+8)
	t.zone = time.FixedZone(string(encoding[at:at+length]), offset)
	return at + length
}

// AppendAddress appends the address at p as [Form.AppendMarshalled] would.
func (f *Form) AppendAddress(buffer []byte, p unsafe.Pointer) []byte {
	start := len(buffer)
	switch buffer = append(buffer, 0); f.Kind { // none of these can fail
	case Addr:
		buffer, _ = (*netip.Addr)(p).AppendBinary(buffer)
	case AddrPort:
		buffer, _ = (*netip.AddrPort)(p).AppendBinary(buffer)
	case Prefix:
		buffer, _ = (*netip.Prefix)(p).AppendBinary(buffer)
	}
	return setPrefix(buffer, start)
}

// Unmarshal sets the zero address or marshalled part at p from its bytes.
func (f *Form) Unmarshal(p unsafe.Pointer, data []byte) error {
	switch f.Kind {
	case Addr:
		return (*netip.Addr)(p).UnmarshalBinary(data)
	case AddrPort:
		return (*netip.AddrPort)(p).UnmarshalBinary(data)
	case Prefix:
		return (*netip.Prefix)(p).UnmarshalBinary(data)
	}
	return f.marshaller.unmarshal(p, data)
}
