package codec

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
)

// ErrPointerType is exported by packages reclaim and offheap.
var ErrPointerType = errors.New("offheap: type holds a Go pointer")

// A plan says how to encode one type.
type plan struct {
	parts    []part
	align    uintptr // of the widest element of any slice
	marshals bool
	borrows  bool // a decoded value may point into its encoding
}

// A part is a piece of a value, at some offset in it.
type part struct {
	kind   kind
	offset uintptr
	size   uintptr      // of a plain part, or of one element of any other
	align  uintptr      // of an element
	typ    reflect.Type // of a part that is not plain
	path   string       // the selector that leads to it

	marshaller *marshaller
}

type kind uint8

const (
	plain kind = iota // bytes that hold no pointer
	text
	slice
	marshalled
)

// newPlan returns the plan for a type, or ErrPointerType for one that has none.
func newPlan(t reflect.Type) (*plan, error) {
	p := &plan{align: 1}
	if path, culprit := p.add(t, 0, ""); culprit != nil {
		return nil, refuse(t, path, culprit)
	}
	for i := range p.parts {
		part := &p.parts[i]
		if part.kind == marshalled {
			part.marshaller, p.marshals = newMarshaller(t, *part), true
		}
		p.align = max(p.align, part.align)
		p.borrows = p.borrows || part.kind != plain && (part.kind != marshalled || !part.marshaller.standard)
	}
	return p, nil
}

// add appends the parts of a t, or returns the first that cannot be stored. It takes a type apart
// if it can, and only otherwise looks for a marshaller.
func (p *plan) add(t reflect.Type, offset uintptr, path string) (culpritPath string, culprit reflect.Type) {
	before := len(p.parts)
	switch {
	case PointerFree(t):
		p.addPlain(offset, t.Size())
	case t.Kind() == reflect.String:
		p.parts = append(p.parts, part{kind: text, offset: offset, size: 1, align: 1, typ: t, path: path})
	case t.Kind() == reflect.Slice && PointerFree(t.Elem()):
		p.parts = append(p.parts, part{kind: slice, offset: offset, size: t.Elem().Size(), align: uintptr(t.Elem().Align()), typ: t, path: path})
	case t.Kind() == reflect.Struct:
		for i := 0; i < t.NumField() && culprit == nil; i++ {
			field := t.Field(i)
			culpritPath, culprit = p.add(field.Type, offset+field.Offset, path+"."+field.Name)
		}
	case t.Kind() == reflect.Array:
		each := path + "[i]"
		for i := uintptr(0); i < uintptr(t.Len()) && culprit == nil; i++ {
			culpritPath, culprit = p.add(t.Elem(), offset+i*t.Elem().Size(), each)
		}
	default:
		culpritPath, culprit = path, t
	}
	if culprit == nil || !marshals(t) {
		return culpritPath, culprit
	}
	if p.parts = p.parts[:before]; before > 0 && p.parts[before-1].kind == plain { // it may have grown into t
		last := &p.parts[before-1]
		last.size = min(last.size, offset-last.offset)
	}
	p.parts = append(p.parts, part{kind: marshalled, offset: offset, size: 1, align: 1, typ: t, path: path})
	return "", nil
}

// addPlain joins neighbours, with the padding between them, so that they are one copy.
func (p *plan) addPlain(offset, size uintptr) {
	switch last := len(p.parts) - 1; {
	case size == 0:
	case last >= 0 && p.parts[last].kind == plain:
		p.parts[last].size = offset + size - p.parts[last].offset
	default:
		p.parts = append(p.parts, part{kind: plain, offset: offset, size: size})
	}
}

func (p *plan) first(k kind) int {
	return slices.IndexFunc(p.parts, func(each part) bool { return each.kind == k })
}

// CheckKey refuses a type that cannot be stored, or that would not come back equal to itself.
func CheckKey(t reflect.Type) error {
	p, err := newPlan(t)
	if err != nil {
		return err
	}
	if i := p.first(marshalled); i >= 0 {
		return fmt.Errorf("%w; a key cannot have a part that is marshalled", refuse(t, p.parts[i].path, p.parts[i].typ))
	}
	return nil
}

// Mutable reports whether whoever is given a copy of a t could change what other copies hold.
func Mutable(t reflect.Type) bool {
	p, err := newPlan(t)
	return err != nil || p.marshals || p.first(slice) >= 0
}

// PointerFree reports whether a type holds no Go pointer.
func PointerFree(t reflect.Type) bool {
	_, culprit := findPointer(t)
	return culprit == nil
}

// CheckPointerFree returns ErrPointerType for a type that holds one.
func CheckPointerFree(t reflect.Type) error {
	if _, known := pointerFreeTypes.Load(t); known {
		return nil
	}
	if path, culprit := findPointer(t); culprit != nil {
		return refuse(t, path, culprit)
	}
	pointerFreeTypes.Store(t, nil)
	return nil
}

// pointerFreeTypes spares a debug build the walk at each use of a node.
var pointerFreeTypes sync.Map

func refuse(t reflect.Type, path string, culprit reflect.Type) error {
	if path == "" {
		return fmt.Errorf("%w: %v", ErrPointerType, t)
	}
	return fmt.Errorf("%w: %v has a %v at %s", ErrPointerType, t, culprit, path)
}

// findPointer returns the first part of t that is or has a pointer, and the
// selector that leads to it.
func findPointer(t reflect.Type) (path string, culprit reflect.Type) {
	switch t.Kind() {
	case reflect.Struct:
		for field := range t.Fields() {
			if path, culprit := findPointer(field.Type); culprit != nil {
				return "." + field.Name + path, culprit
			}
		}
	case reflect.Array:
		if path, culprit := findPointer(t.Elem()); culprit != nil && t.Len() > 0 {
			return "[i]" + path, culprit
		}
	case reflect.Chan, reflect.Func, reflect.Interface, reflect.Map,
		reflect.Pointer, reflect.Slice, reflect.String, reflect.UnsafePointer:
		return "", t
	}
	return "", nil
}
