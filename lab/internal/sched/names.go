package sched

import (
	"fmt"
	"path"
	"reflect"
	"slices"
	"strings"
	"unsafe"

	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// This file turns addresses and values into words for a story.

// nameOf returns "n2" for a node, "n2[0]" for its first word, "n2.header" for what
// a scheme keeps in front of it, and "Queue.head" for a field in Go memory.
func (m *Machine) nameOf(at place) string {
	l := m.memory.locations[at]
	if l.word == nil {
		return m.memory.name(&m.memory.nodes[l.node])
	}
	address := uintptr(unsafe.Pointer(l.word))
	if n := m.memory.owner(at); n != nil {
		return fmt.Sprintf("%s[%d]", m.memory.name(n), (address-uintptr(n.start))/8)
	}
	if name, ok := m.story.names[address]; ok {
		return name
	}
	const largestHeader = 32
	for distance := uintptr(8); distance <= largestHeader; distance += 8 {
		if i := slices.IndexFunc(m.memory.nodes, func(n node) bool { return uintptr(n.start) == address+distance }); i >= 0 {
			return m.memory.name(&m.memory.nodes[i]) + ".header"
		}
	}
	return fmt.Sprint("word", at)
}

// format shows a value as a link if it names a node, and otherwise as a number. An address in a node is
// shown by the node's name, since it differs from run to run.
func (m *Machine) format(location string, value uint64) string {
	for i := len(m.memory.nodes) - 1; i >= 0; i-- {
		if n := &m.memory.nodes[i]; value-uint64(uintptr(n.start)) < uint64(n.size) {
			return "an address in " + m.memory.name(n)
		}
	}
	w := tagged.Word(value)
	if strings.HasPrefix(location, "Guard.slots") {
		w = tagged.To(w.Index()) // the rest is the operation's stamp
	}
	if n := m.memory.withID(uint64(w.Index())); n != nil {
		return strings.Replace(w.String(), tagged.To(w.Index()).String(), m.memory.name(n), 1)
	}
	switch {
	case w.IsNil() && w != 0:
		return w.String()
	case w >= 1<<32:
		return fmt.Sprintf("%#x", value)
	}
	return fmt.Sprint(uint64(w))
}

// nameFields records, for each word that root leads to, its struct and field.
func nameFields(root any, names map[uintptr]string) {
	type object struct {
		address unsafe.Pointer
		t       reflect.Type
	}
	const mostElements = 256
	seen := map[object]bool{}
	var walk func(v reflect.Value, name string)
	walk = func(v reflect.Value, name string) {
		switch t := v.Type(); v.Kind() {
		case reflect.Uint64, reflect.UnsafePointer:
			if v.CanAddr() {
				names[v.UnsafeAddr()] = name
			}
		case reflect.Interface:
			if !v.IsNil() {
				walk(v.Elem(), name)
			}
		case reflect.Pointer:
			if o := (object{v.UnsafePointer(), t}); !v.IsNil() && !seen[o] {
				seen[o] = true
				walk(v.Elem(), name)
			}
		case reflect.Array, reflect.Slice:
			for i := range min(v.Len(), mostElements) {
				walk(v.Index(i), fmt.Sprintf("%s[%d]", name, i))
			}
		case reflect.Struct:
			typeName, _, _ := strings.Cut(t.Name(), "[")
			if t.PkgPath() == "sync/atomic" && typeName == "Pointer" { // its first field is a [0]*T
				walk(reflect.NewAt(t.Field(0).Type.Elem().Elem(), v.FieldByName("v").UnsafePointer()), name)
			}
			for field, value := range v.Fields() {
				switch {
				case !isCell(t):
					walk(value, typeName+"."+field.Name)
				case value.Kind() == reflect.Array && value.Len() > 0: // a pair of words
					walk(value.Index(0), name)
				default:
					walk(value, name)
				}
			}
		}
	}
	walk(reflect.ValueOf(root), "")
}

// isCell reports whether t only wraps a shared word.
func isCell(t reflect.Type) bool {
	return t == reflect.TypeFor[reclaim.Link]() || slices.Contains([]string{"atomic", "tagged", "asm", "step"}, path.Base(t.PkgPath()))
}
