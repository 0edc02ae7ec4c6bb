package codec

import (
	"errors"
	"fmt"
	"reflect"
	"sync"
)

// ErrPointerType is exported by packages reclaim and offheap.
var ErrPointerType = errors.New("offheap: type holds a Go pointer")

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
