package snapshot

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"strings"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/memory"
)

// A code is a kind of type in a file. The numbers are part of the format.
type code byte

const (
	boolCode code = 1 + iota
	int8Code
	int16Code
	int32Code
	int64Code
	intCode
	uint8Code
	uint16Code
	uint32Code
	uint64Code
	uintCode
	uintptrCode
	float32Code
	float64Code
	complex64Code
	complex128Code
	stringCode
	structCode
	arrayCode
	sliceCode
	mapCode
	pointerCode
	timeCode
	addrCode
	addrPortCode
	prefixCode
	marshalledCode
)

var scalars = [...]struct {
	kind reflect.Kind
	size int
}{
	boolCode: {reflect.Bool, 1},
	int8Code: {reflect.Int8, 1}, int16Code: {reflect.Int16, 2}, int32Code: {reflect.Int32, 4}, int64Code: {reflect.Int64, 8}, intCode: {reflect.Int, 8},
	uint8Code: {reflect.Uint8, 1}, uint16Code: {reflect.Uint16, 2}, uint32Code: {reflect.Uint32, 4}, uint64Code: {reflect.Uint64, 8},
	uintCode: {reflect.Uint, 8}, uintptrCode: {reflect.Uintptr, 8},
	float32Code: {reflect.Float32, 4}, float64Code: {reflect.Float64, 8}, complex64Code: {reflect.Complex64, 8}, complex128Code: {reflect.Complex128, 16},
}

var codesOfKinds = [...]code{
	codec.String: stringCode, codec.Struct: structCode, codec.Array: arrayCode, codec.Slice: sliceCode, codec.Map: mapCode, codec.Pointer: pointerCode,
	codec.Time: timeCode, codec.Addr: addrCode, codec.AddrPort: addrPortCode, codec.Prefix: prefixCode, codec.Marshalled: marshalledCode,
}

func codeOf(f *codec.Form) code {
	for c, scalar := range scalars {
		if f.Kind == codec.Scalar && scalar.kind == f.Type.Kind() {
			return code(c)
		}
	}
	return codesOfKinds[f.Kind]
}

func (c code) isScalar() bool { return c < stringCode }

func (c code) String() string {
	if c.isScalar() {
		return scalars[c].kind.String()
	}
	return [...]string{"string", "struct", "array", "slice", "map", "pointer", "time.Time", "netip.Addr", "netip.AddrPort", "netip.Prefix", "marshalled bytes"}[c-stringCode]
}

const (
	// embeddedMark begins the name of an embedded field, which is that of its type.
	embeddedMark = "."

	mostTypes = 1 << 14
	// mostNesting bounds the structs and arrays that lie directly in one another.
	mostNesting = 100
)

// appendTypes appends the contents of a types block.
func appendTypes(block []byte, types codec.Types) ([]byte, error) {
	var forms []*codec.Form
	numbers := map[*codec.Form]int{}
	appendNumber := func(to []byte, f *codec.Form) []byte {
		if _, known := numbers[f]; !known {
			numbers[f], forms = len(forms), append(forms, f)
		}
		return binary.AppendUvarint(to, uint64(numbers[f]))
	}
	start := len(block)
	block = appendNumber(appendNumber(block, types.Key), types.Value)
	for i := 0; i < len(forms); i++ {
		f := forms[i]
		switch block = append(block, byte(codeOf(f))); f.Kind {
		case codec.Struct:
			block = binary.AppendUvarint(block, uint64(len(f.Fields)))
			for _, field := range f.Fields {
				name := field.Name
				if field.Embedded {
					name = embeddedMark + name
				}
				block = appendNumber(appendString(block, name), field.Form)
			}
		case codec.Array:
			block = appendNumber(binary.AppendUvarint(block, uint64(f.Type.Len())), f.Elem)
		case codec.Map:
			block = appendNumber(appendNumber(block, f.Key), f.Elem)
		case codec.Slice, codec.Pointer:
			block = appendNumber(block, f.Elem)
		}
	}
	if _, _, err := parseTypes(block[start:]); err != nil {
		return nil, fmt.Errorf("%w: a snapshot's types may have %d parts, and %d structs or arrays directly in one another", memory.ErrTooLarge, mostTypes, mostNesting)
	}
	return block, nil
}

// A storedType is a type as a file describes it.
type storedType struct {
	code      code
	fields    []storedField
	length    int // of an array
	key, elem *storedType

	least   int // the fewest bytes that a value takes, which is one or more
	nesting int
}

type storedField struct {
	name     string
	embedded bool
	*storedType
}

func parseTypes(contents []byte) (key, value *storedType, err error) {
	in, types := input{rest: contents}, map[int]*storedType{}
	byNumber := func(number int) *storedType {
		if types[number] == nil {
			types[number] = new(storedType)
		}
		return types[number]
	}
	next := func() *storedType { return byNumber(in.number(mostTypes - 1)) }
	key, value = next(), next()
	count := 0
	for ; len(in.rest) > 0 && in.err == nil && count < mostTypes; count++ {
		switch t := byNumber(count); t.readCode(&in) {
		case structCode:
			t.readFields(&in, next)
		case arrayCode:
			t.length, t.elem = in.number(largestBlock), next()
		case mapCode:
			t.key, t.elem = next(), next()
		case sliceCode, pointerCode:
			t.elem = next()
		}
	}
	if len(in.rest) > 0 || len(types) != count {
		in.fail("its list of types is too long or too short")
	}
	for number := 0; number < count && in.err == nil; number++ {
		if !types[number].measure(0) {
			in.fail("a type contains itself, is nested too deep, or is an empty array")
		}
	}
	return key, value, in.err
}

func (t *storedType) readCode(in *input) code {
	if t.code = code(in.byte()); t.code < boolCode || t.code > marshalledCode {
		in.fail("there is no type with the code %d", byte(t.code))
	}
	return t.code
}

func (t *storedType) readFields(in *input, next func() *storedType) {
	seen := map[string]bool{}
	for left := in.number(mostTypes); left > 0 && in.err == nil; left-- {
		name, embedded := strings.CutPrefix(string(in.text()), embeddedMark)
		if seen[name] {
			in.fail("a struct has the field %.40q twice", name)
		}
		seen[name], t.fields = true, append(t.fields, storedField{name, embedded, next()})
	}
}

// measure sets least and nesting, for a type that lies in so many others. It reports whether the type is sound.
func (t *storedType) measure(outer int) bool {
	if t.least > 0 || outer > mostNesting {
		return outer+t.nesting <= mostNesting
	}
	least, nesting := 0, 0
	add := func(inner *storedType, times int) bool {
		ok := inner.measure(outer + 1)
		least, nesting = min(least+times*inner.least, largestBlock), max(nesting, inner.nesting+1)
		return ok
	}
	for _, field := range t.fields {
		if !add(field.storedType, 1) {
			return false
		}
	}
	if t.code == arrayCode && (t.length == 0 || !add(t.elem, t.length)) {
		return false
	} else if t.code.isScalar() {
		least = scalars[t.code].size
	}
	t.least, t.nesting = max(least, 1), nesting
	return true
}
