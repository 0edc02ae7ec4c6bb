package codec

import (
	"encoding"
	"reflect"
	"runtime"
	"strings"
)

// A struct also has the methods of the fields that it embeds. Such a promoted method knows only its own
// field, so it must never stand for the whole struct: the other fields would be lost.

// A method is one of those through which a value can be stored.
type method struct {
	name   string
	in     reflect.Type // the interface that has it
	lookUp func(reflect.Type) (reflect.Method, bool)
}

// Each name is a constant where it is looked up. Otherwise the linker would keep every exported method
// of the user's program.
var (
	appendBinary = method{"AppendBinary", reflect.TypeFor[encoding.BinaryAppender](),
		func(t reflect.Type) (reflect.Method, bool) { return t.MethodByName("AppendBinary") }}
	marshalBinary = method{"MarshalBinary", reflect.TypeFor[encoding.BinaryMarshaler](),
		func(t reflect.Type) (reflect.Method, bool) { return t.MethodByName("MarshalBinary") }}
	unmarshalBinary = method{"UnmarshalBinary", reflect.TypeFor[encoding.BinaryUnmarshaler](),
		func(t reflect.Type) (reflect.Method, bool) { return t.MethodByName("UnmarshalBinary") }}
)

// marshals reports whether a type, or what it points to, can be stored through its own methods.
func marshals(t reflect.Type) bool {
	return unmarshalBinary.belongsTo(t) && (appendBinary.belongsTo(t) || marshalBinary.belongsTo(t))
}

// belongsTo reports whether a type, or what it points to, declares the method itself.
func (m method) belongsTo(t reflect.Type) bool {
	t = pointee(t)
	return reflect.PointerTo(t).Implements(m.in) && (!m.mayBePromotedIn(t) || m.hasSourceIn(t))
}

func (m method) mayBePromotedIn(t reflect.Type) bool {
	if t.Kind() != reflect.Struct {
		return false
	}
	for field := range t.Fields() {
		if field.Anonymous && (field.Type.Implements(m.in) || reflect.PointerTo(field.Type).Implements(m.in)) {
			return true
		}
	}
	return false
}

// hasSourceIn tells a method that shadows an embedded one from a promoted method, which reflection cannot.
// The compiler generates a wrapper for a promoted method, and the runtime knows no source file for that.
// In any doubt the answer is false, so a type may be refused, but no data is lost.
func (m method) hasSourceIn(t reflect.Type) bool {
	found, ok := m.lookUp(t) // the pointer's copy of a value's method is a wrapper too
	if !ok {
		found, _ = m.lookUp(reflect.PointerTo(t))
	}
	entry := found.Func.Pointer()
	function := runtime.FuncForPC(entry)
	if function == nil {
		return false
	}
	// A wrapper may begin with an inlined copy of the promoted method. That has a file, but another receiver.
	file, _ := function.FileLine(entry)
	typeName, _, _ := strings.Cut(t.Name(), "[")
	name := strings.NewReplacer("[...]", "", "(*", "", ")", "").Replace(function.Name())
	return strings.HasSuffix(file, ".go") && strings.HasSuffix(name, "."+typeName+"."+m.name) && isInPackage(name, t.PkgPath())
}

// isInPackage allows for the linker's escape of each dot in the last element of an import path.
func isInPackage(function, importPath string) bool {
	return strings.HasPrefix(strings.ReplaceAll(function, "%2e", "."), importPath+".")
}

func pointee(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}
