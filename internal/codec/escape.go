package codec

import (
	"reflect"
	"unsafe"
)

var (
	never bool
	//lint:ignore U1000 only the escape analysis looks at it
	sink any
)

// expose returns a pointer to a value whose parts may be marshalled. The value stays on the stack, but
// what it points to moves to the Go heap, since a marshaller may keep that.
func expose[T any](v *T) unsafe.Pointer {
	if never {
		sink = *v
	}
	return unsafe.Pointer(v)
}

// valueAt returns the t at p, to be copied from or to at once. The compiler loses track of p here, or
// it would move every value to the Go heap.
//
//go:nosplit
//go:nocheckptr
func valueAt(t reflect.Type, p unsafe.Pointer) reflect.Value {
	address := uintptr(p)
	hidden := *(*unsafe.Pointer)(unsafe.Pointer(&address)) // before any call, at which the stack could move
	return reflect.NewAt(t, hidden).Elem()
}
