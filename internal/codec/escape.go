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

// valueAt returns the t at p, to be copied from or to at once.
func valueAt(t reflect.Type, p unsafe.Pointer) reflect.Value { return reflect.NewAt(t, hide(p)).Elem() }

// hide returns p, but the compiler loses track of it. Otherwise reflection would move every value to the Go heap.
//
// The pointer is an integer for a moment, which the runtime would not adjust if it moved the stack. It can do that at any
// call. So this function makes none, and is not inlined among any.
//
//go:noinline
//go:nosplit
//go:norace
//go:nocheckptr
func hide(p unsafe.Pointer) unsafe.Pointer {
	address := uintptr(p)
	return *(*unsafe.Pointer)(unsafe.Pointer(&address))
}
