package codec

import (
	"fmt"
	"reflect"
	"slices"
)

// A Form says how a type is stored. The forms of a recursive type make a cycle.
type Form struct {
	Kind Kind
	Type reflect.Type
	Size uintptr
	// Plain says that a value can be copied as bytes.
	Plain bool

	Fields    []Field // of a struct, without the blank ones
	Key, Elem *Form

	marshaller *marshaller
	entries    *entries // of a map
	// isBytes says that two values are equal exactly if their bytes are.
	isBytes    bool
	isInMapKey bool
}

// A Field is one of a struct.
type Field struct {
	Name     string
	Offset   uintptr
	Embedded bool
	*Form
}

// Types are those of a map's keys and values.
type Types struct {
	Key, Value *Form
}

// A Kind is a way to store a type.
type Kind uint8

// The kinds. An array of no elements counts as a struct with no fields.
const (
	Scalar Kind = iota // a bool or a number
	String
	Struct
	Array
	Slice
	Map
	Pointer
	Time
	Addr
	AddrPort
	Prefix
	Marshalled // by a user's codec, or by the type's own methods
)

// FormOf returns the form of a value's type, or ErrPointerType.
func FormOf(t reflect.Type, codecs Codecs) (*Form, error) {
	b := builder{root: t, codecs: codecs, advice: "; offheap.WithCodec can store it"}
	return b.build()
}

// OrderedTypes is for a map that compares its keys with a function. A search would have to unmarshal each key that it
// passes, so a key can have no marshalled part.
func OrderedTypes(key, value reflect.Type, codecs Codecs) (Types, error) {
	return typesOf(builder{root: key, refuses: []Kind{Marshalled}, advice: ", which a key cannot have"}, value, codecs)
}

// HashedTypes is for a map that compares its keys with ==. Such a key must come back equal to itself.
func HashedTypes(key, value reflect.Type, codecs Codecs) (Types, error) {
	return typesOf(builder{root: key, refuses: []Kind{Marshalled, Pointer, Time}, advice: ", which the key of a hash table cannot have"}, value, codecs)
}

func typesOf(key builder, value reflect.Type, codecs Codecs) (types Types, err error) {
	if types.Key, err = key.build(); err == nil {
		types.Value, err = FormOf(value, codecs)
	}
	return types, err
}

type builder struct {
	root    reflect.Type
	codecs  Codecs
	refuses []Kind
	advice  string

	indirect map[use]*Form // the slices, maps and pointers, through which a type can lead to itself
	err      error
}

// A use is a type in some place.
type use struct {
	typ   reflect.Type
	place place
}

// A place says why a pointer cannot be followed there. It is empty if one can.
type place string

const (
	exported   place = ""
	wholeValue place = "; a value that is a pointer would be copied and not shared, so store what it points to"
	unexported place = "; a pointer in an unexported field may be an identity, such as a lock's or a file's"
	mapKey     place = "; a copy of a pointer is another key of its map"
)

func (b *builder) build() (*Form, error) {
	place := exported
	if b.root.Kind() == reflect.Pointer {
		place = wholeValue
	}
	f := b.formOf(b.root, place, "")
	if b.err != nil {
		return nil, b.err
	}
	return f, nil
}

func (b *builder) refuse(t reflect.Type, path string, why place) {
	if b.err == nil {
		b.err = fmt.Errorf("%w%s%s", refuse(b.root, path, t), b.advice, why)
	}
}

func (b *builder) formOf(t reflect.Type, place place, path string) *Form {
	if f := b.indirect[use{t, place}]; f != nil {
		return f
	}
	f := &Form{Type: t, Size: t.Size(), isInMapKey: place == mapKey}
	kind, ok := b.kindOf(t)
	switch f.Kind = kind; {
	case !ok || slices.Contains(b.refuses, kind):
		b.refuse(t, path, exported)
		return f
	case t.Kind() == reflect.Pointer && place == mapKey,
		kind == Pointer && place != exported && !b.hasOwnCode(t.Elem()):
		b.refuse(t, path, place)
		return f
	case kind == Slice || kind == Map || kind == Pointer:
		if b.indirect == nil {
			b.indirect = map[use]*Form{}
		}
		b.indirect[use{t, place}] = f
	}
	switch kind {
	case Scalar:
		f.Plain, f.isBytes = true, t.Kind() < reflect.Float32
	case Struct:
		b.addFields(f, place, path)
	case Array:
		f.Elem = b.formOf(t.Elem(), place, path+"[i]")
		f.Plain, f.isBytes = f.Elem.Plain, f.Elem.isBytes
	case Slice:
		f.Elem = b.formOf(t.Elem(), place, path+"[i]")
	case Map:
		f.Key, f.Elem = b.formOf(t.Key(), mapKey, path+"[key]"), b.formOf(t.Elem(), place, path+"[i]")
		f.entries = newEntries(t)
	case Pointer:
		f.Elem = b.formOf(t.Elem(), exported, path)
	case Marshalled:
		var err error
		if f.marshaller, err = newMarshaller(t, b.codecs, b.root.String()+path); b.err == nil {
			b.err = err
		}
	}
	return f
}

func (b *builder) addFields(f *Form, outer place, path string) {
	var covered uintptr
	f.Plain, f.isBytes = PointerFree(f.Type), true
	for i := 0; f.Type.Kind() == reflect.Struct && i < f.Type.NumField(); i++ {
		field, place := f.Type.Field(i), exported
		if field.Name == "_" {
			continue
		} else if outer == mapKey {
			place = mapKey
		} else if !field.IsExported() {
			place = unexported
		}
		each := b.formOf(field.Type, place, path+"."+field.Name)
		f.Fields = append(f.Fields, Field{field.Name, field.Offset, field.Anonymous, each})
		f.Plain, f.isBytes, covered = f.Plain && each.Plain, f.isBytes && each.isBytes, covered+each.Size
	}
	f.isBytes = f.isBytes && covered == f.Size
}

var kinds = map[reflect.Kind]Kind{
	reflect.String: String, reflect.Struct: Struct, reflect.Array: Array, reflect.Slice: Slice, reflect.Map: Map, reflect.Pointer: Pointer,
}

// kindOf has the order of choice. A type's own methods are used only if it is not flat.
func (b *builder) kindOf(t reflect.Type) (kind Kind, ok bool) {
	native, isNative := nativeKind(t)
	switch {
	case b.codecs.find(t) != nil:
		return Marshalled, true
	case t.Kind() <= reflect.Complex128:
		return Scalar, true
	case t.Kind() == reflect.Pointer && b.hasOwnCode(t.Elem()):
		return Pointer, true
	case isNative && isStandard(t):
		return native, true
	case !isFlat(t) && marshals(t):
		return Marshalled, true
	case isNative:
		return native, true
	case t.Kind() == reflect.Array && t.Len() == 0:
		return Struct, true
	}
	kind, ok = kinds[t.Kind()]
	return kind, ok
}

// hasOwnCode reports whether a type is known to be a value, so that a pointer to it is no identity.
func (b *builder) hasOwnCode(t reflect.Type) bool {
	_, isNative := nativeKind(t)
	return isNative && isStandard(t) || b.codecs.find(t) != nil
}

// isFlat reports whether a type consists of pointer-free data, strings, slices of pointer-free elements, and parts
// that marshal themselves.
func isFlat(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Struct:
		for field := range t.Fields() {
			if !isFlat(field.Type) && !marshals(field.Type) {
				return false
			}
		}
		return true
	case reflect.Array:
		return t.Len() == 0 || isFlat(t.Elem()) || marshals(t.Elem())
	case reflect.Slice:
		return PointerFree(t.Elem())
	}
	return t.Kind() == reflect.String || PointerFree(t)
}

// has reports whether a form, or any that it leads to, matches.
func (f *Form) has(matches func(*Form) bool) bool {
	seen := map[*Form]bool{}
	var visit func(*Form) bool
	visit = func(f *Form) bool {
		if f == nil || seen[f] {
			return false
		}
		seen[f] = true
		for _, field := range f.Fields {
			if visit(field.Form) {
				return true
			}
		}
		return matches(f) || visit(f.Key) || visit(f.Elem)
	}
	return visit(f)
}

// Mutable reports whether whoever is given a copy of a value could change what other copies hold.
func (f *Form) Mutable() bool {
	return !f.Plain && f.has(func(f *Form) bool {
		return f.Kind == Slice || f.Kind == Map || f.Kind == Pointer || f.Kind == Marshalled
	})
}
