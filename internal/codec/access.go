package codec

// This file reads and builds the slices, maps and pointers of a value that is known only by its address and its form.

import (
	"reflect"
	"sync"
	"unsafe"
)

// A header is how a slice lies in memory. A string is its first two words.
type header struct {
	data             unsafe.Pointer
	length, capacity int
}

// nothing is what an empty slice points to, unless it is nil.
var nothing uint64

// SliceAt returns the first element of the slice at p, which is nil if the slice is, and the slice's length.
func SliceAt(p unsafe.Pointer) (first unsafe.Pointer, length int) {
	return (*header)(p).data, (*header)(p).length
}

// SetSlice makes the slice at p one that is not nil. It has no spare capacity, so appending cannot write past it.
func SetSlice(p, first unsafe.Pointer, length int) {
	if first == nil {
		first = unsafe.Pointer(&nothing)
	}
	*(*header)(p) = header{first, length, length}
}

// MakeSlice gives the nil slice at p so many zero elements, and returns the first.
func (f *Form) MakeSlice(p unsafe.Pointer, length int) (first unsafe.Pointer) {
	switch {
	case length == 0 || f.Elem.Size == 0:
	case f.Elem.Kind == String:
		first = unsafe.Pointer(&make([]string, length)[0])
	default:
		valueAt(f.Type, p).Grow(length) // reflect.MakeSlice would allocate the header too
		first, _ = SliceAt(p)
	}
	SetSlice(p, first, length)
	return first
}

// MakePointer makes the pointer at p name a new zero value, and returns that.
func (f *Form) MakePointer(p unsafe.Pointer) unsafe.Pointer {
	target := reflect.New(f.Elem.Type).UnsafePointer()
	*(*unsafe.Pointer)(p) = target
	return target
}

// IsNil reports whether the slice, map, pointer or interface at p is nil. Each of those begins with a pointer.
func IsNil(p unsafe.Pointer) bool { return *(*unsafe.Pointer)(p) == nil }

// entries lends out room for one entry of a map, since reflection gives no address inside a map.
type entries struct {
	sync.Pool
	areStrings bool // the map is a map[string]string, which needs no reflection
}

type entry struct {
	in, key, elem reflect.Value // each is a variable on the Go heap
	iterator      reflect.MapIter
}

func newEntries(t reflect.Type) *entries {
	return &entries{
		areStrings: t.Key() == reflect.TypeFor[string]() && t.Elem() == t.Key(),
		Pool: sync.Pool{New: func() any {
			return &entry{in: reflect.New(t).Elem(), key: reflect.New(t.Key()).Elem(), elem: reflect.New(t.Elem()).Elem()}
		}},
	}
}

func addressOf(v reflect.Value) unsafe.Pointer { return unsafe.Pointer(v.UnsafeAddr()) }

// borrow returns room for an entry of the map at p.
func (f *Form) borrow(p unsafe.Pointer) *entry {
	e := f.entries.Get().(*entry)
	*(*unsafe.Pointer)(addressOf(e.in)) = *(*unsafe.Pointer)(p)
	return e
}

// giveBack leaves no pointer in the pool, since one may lead to memory that is about to be unmapped.
func (f *Form) giveBack(e *entry) {
	e.iterator.Reset(reflect.Value{})
	e.in.SetZero()
	e.key.SetZero()
	e.elem.SetZero()
	f.entries.Put(e)
}

// MapLen returns the length of the map at p.
func (f *Form) MapLen(p unsafe.Pointer) int {
	if f.entries.areStrings {
		return len(*(*map[string]string)(p))
	}
	return valueAt(f.Type, p).Len()
}

// EachEntry calls visit with a copy of each entry of the map at p, until visit reports false. It reports whether it never did.
func (f *Form) EachEntry(p unsafe.Pointer, visit func(key, elem unsafe.Pointer) bool) bool {
	e, more := f.borrow(p), true
	for e.iterator.Reset(e.in); more && e.iterator.Next(); {
		e.key.SetIterKey(&e.iterator)
		e.elem.SetIterValue(&e.iterator)
		more = visit(addressOf(e.key), addressOf(e.elem))
	}
	f.giveBack(e)
	return more
}

// MakeMap puts a new map at p, with so many entries. Each begins as zeros, which fill writes. It stops if fill reports false.
func (f *Form) MakeMap(p unsafe.Pointer, length int, fill func(key, elem unsafe.Pointer) bool) {
	*(*unsafe.Pointer)(p) = reflect.MakeMapWithSize(f.Type, length).UnsafePointer()
	e := f.borrow(p)
	for i := 0; i < length && fill(addressOf(e.key), addressOf(e.elem)); i++ {
		e.in.SetMapIndex(e.key, e.elem)
		e.key.SetZero()
		e.elem.SetZero()
	}
	f.giveBack(e)
}

// lookUp returns a copy of what the map at p has for a key, or nil.
func (f *Form) lookUp(p, key unsafe.Pointer) unsafe.Pointer {
	found := valueAt(f.Type, p).MapIndex(valueAt(f.Key.Type, key))
	if !found.IsValid() {
		return nil
	}
	copied := reflect.New(f.Elem.Type)
	copied.Elem().Set(found)
	return copied.UnsafePointer()
}
