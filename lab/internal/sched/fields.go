package sched

import (
	"fmt"
	"path"
	"reflect"
	"slices"
	"strings"
	"unsafe"

	"github.com/offheap/offheap/reclaim"
)

// A field is a word of Go memory.
type field struct {
	name  string
	guard *reclaim.Guard // that it lies in, or whose agent it lies in
	cell  bool           // its type is for sharing
}

// A survey finds the words that some values lead to.
type survey struct {
	fields map[uintptr]field
	seen   map[object]bool
	// agentsOnly keeps it out of guards and domains.
	agentsOnly bool
}

type object struct {
	address unsafe.Pointer
	t       reflect.Type
}

func newSurvey(fields map[uintptr]field) *survey {
	return &survey{fields: fields, seen: map[object]bool{}}
}

func (s *survey) walk(v reflect.Value, f field) {
	const mostElements = 256
	switch v.Kind() {
	case reflect.Uint64, reflect.UnsafePointer:
		if v.CanAddr() && (f.guard != nil || s.fields[v.UnsafeAddr()].guard == nil) {
			s.fields[v.UnsafeAddr()] = f
		}
	case reflect.Interface:
		if !v.IsNil() {
			s.walk(v.Elem(), f)
		}
	case reflect.Pointer:
		s.follow(v, f)
	case reflect.Array, reflect.Slice:
		for i := range min(v.Len(), mostElements) {
			s.walk(v.Index(i), field{fmt.Sprintf("%s[%d]", f.name, i), f.guard, f.cell})
		}
	case reflect.Struct:
		s.walkStruct(v, f)
	}
}

func (s *survey) follow(v reflect.Value, f field) {
	o := object{v.UnsafePointer(), v.Type()}
	isGuard, isAgent := o.t == reflect.TypeFor[*reclaim.Guard](), f.name == "Guard.agent"
	if v.IsNil() || s.seen[o] && !isAgent || s.agentsOnly && o.t.Elem().PkgPath() == reflect.TypeFor[reclaim.Guard]().PkgPath() {
		return
	}
	s.seen[o] = true
	if isGuard {
		f.guard = (*reclaim.Guard)(o.address)
	} else if !isAgent {
		f.guard = nil
	}
	s.walk(v.Elem(), f)
	if o.t == reflect.TypeFor[*reclaim.Domain]() { // no typed pointer leads to its guards
		for g := range (*reclaim.Domain)(o.address).Guards() {
			s.walk(reflect.ValueOf(g), field{})
		}
	}
}

func (s *survey) walkStruct(v reflect.Value, f field) {
	t := v.Type()
	typeName, _, _ := strings.Cut(t.Name(), "[")
	if isCell(t) && typeName == "Pointer" { // its first field is a [0]*T
		s.walk(reflect.NewAt(t.Field(0).Type.Elem().Elem(), v.Field(t.NumField()-1).UnsafePointer()), f)
	}
	for each, value := range v.Fields() {
		switch cell := (field{f.name, f.guard, true}); {
		case !isCell(t):
			s.walk(value, field{name: typeName + "." + each.Name, guard: f.guard})
		case value.Kind() == reflect.Array && value.Len() > 0: // a pair of words
			s.walk(value.Index(0), cell)
		default:
			s.walk(value, cell)
		}
	}
}

// isCell reports whether t only wraps a shared word.
func isCell(t reflect.Type) bool {
	return t == reflect.TypeFor[reclaim.Link]() || slices.Contains([]string{"atomic", "tagged", "asm", "step"}, path.Base(t.PkgPath()))
}

// NoteSharedWords looks at what the threads of this run did with the cells that a domain's agents lead to. It adds
// the name of each that they used to changed, and makes that true if they gave it another value.
func (m *Machine) NoteSharedWords(d *reclaim.Domain, changed map[string]bool) {
	s := newSurvey(map[uintptr]field{})
	s.agentsOnly = true
	for g := range d.Guards() {
		s.walk(reflect.ValueOf(g.Agent()), field{})
	}
	for _, a := range m.accesses {
		if f := s.fields[uintptr(unsafe.Pointer(m.memory.locations[a.at].word))]; f.cell {
			name, _, _ := strings.Cut(f.name, "[")
			changed[name] = changed[name] || a.mode == writes
		}
	}
}
