// Package arbitrary makes random types that can be stored, and random values of them.
package arbitrary

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"time"
	"unsafe"
)

// Reflection can make neither a recursive type nor a named one, so these stand in.
type (
	node struct {
		Name     string
		Children []node
		Next     *node
	}
	date time.Time
	id   string
)

var (
	keys = []reflect.Type{
		reflect.TypeFor[string](), reflect.TypeFor[id](), reflect.TypeFor[int16](), reflect.TypeFor[uint64](), reflect.TypeFor[bool](),
		reflect.TypeFor[netip.Addr](), reflect.TypeFor[[2]string](),
	}
	leaves = append([]reflect.Type{
		reflect.TypeFor[byte](), reflect.TypeFor[int](), reflect.TypeFor[int32](), reflect.TypeFor[float32](), reflect.TypeFor[complex128](),
		reflect.TypeFor[struct{}](), reflect.TypeFor[time.Time](), reflect.TypeFor[date](), reflect.TypeFor[netip.AddrPort](),
		reflect.TypeFor[netip.Prefix](), reflect.TypeFor[node](), reflect.TypeFor[map[string]string](), reflect.TypeFor[[]byte](),
	}, keys...)
	addresses = []netip.Addr{{}, netip.MustParseAddr("10.1.2.3"), netip.MustParseAddr("::ffff:10.1.2.3"), netip.MustParseAddr("fe80::1%eth0")}
	zones     = []*time.Location{time.UTC, time.Local, time.FixedZone("odd", -17762)}
)

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

// Type returns a type for a whole value.
func Type(r *rand.Rand) reflect.Type { return typeOf(r, 4, false) }

func typeOf(r *rand.Rand, depth int, mayPoint bool) reflect.Type {
	if depth == 0 {
		return pick(r, leaves)
	}
	switch r.IntN(7) {
	case 0:
		return reflect.SliceOf(typeOf(r, depth-1, mayPoint))
	case 1:
		return reflect.ArrayOf(r.IntN(4), typeOf(r, depth-1, mayPoint))
	case 2:
		return reflect.MapOf(pick(r, keys), typeOf(r, depth-1, mayPoint))
	case 3:
		if mayPoint {
			return reflect.PointerTo(typeOf(r, depth-1, true))
		}
	case 4:
		return pick(r, leaves)
	}
	fields := make([]reflect.StructField, r.IntN(5))
	for i := range fields {
		if fields[i].Name = fmt.Sprint("F", i); r.IntN(3) == 0 {
			fields[i].Name, fields[i].PkgPath = fmt.Sprint("f", i), "arbitrary"
		}
		fields[i].Type = typeOf(r, depth-1, fields[i].PkgPath == "")
	}
	return reflect.StructOf(fields)
}

// Value returns a pointer to a new value.
func Value(r *rand.Rand, t reflect.Type) reflect.Value {
	v := reflect.New(t)
	fill(r, v.Elem(), 6)
	return v
}

func fill(r *rand.Rand, v reflect.Value, depth int) {
	t, p := v.Type(), unsafe.Pointer(v.UnsafeAddr())
	v = reflect.NewAt(t, p).Elem() // so that an unexported field can be set
	switch t {
	case reflect.TypeFor[time.Time](), reflect.TypeFor[date]():
		*(*time.Time)(p) = time.Unix(r.Int64N(1<<37)-1<<36, r.Int64N(1e9)).In(pick(r, zones))
	case reflect.TypeFor[netip.Addr]():
		*(*netip.Addr)(p) = pick(r, addresses)
	case reflect.TypeFor[netip.AddrPort]():
		*(*netip.AddrPort)(p) = netip.AddrPortFrom(pick(r, addresses), uint16(r.Uint32()))
	case reflect.TypeFor[netip.Prefix]():
		*(*netip.Prefix)(p) = netip.PrefixFrom(pick(r, addresses), r.IntN(40))
	default:
		fillByKind(r, v, depth)
	}
}

func fillByKind(r *rand.Rand, v reflect.Value, depth int) {
	switch t, kind := v.Type(), v.Kind(); {
	case kind == reflect.Bool:
		v.SetBool(r.IntN(2) == 0)
	case v.CanInt():
		v.SetInt(int64(r.Uint64()))
	case v.CanUint():
		v.SetUint(r.Uint64())
	case v.CanFloat():
		v.SetFloat(r.NormFloat64())
	case v.CanComplex():
		v.SetComplex(complex(r.NormFloat64(), r.NormFloat64()))
	case kind == reflect.String:
		text := make([]byte, r.IntN(1<<r.IntN(11)))
		for i := range text {
			text[i] = byte(r.Uint32())
		}
		v.SetString(string(text))
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			fill(r, field, depth)
		}
	case kind == reflect.Array:
		for i := range v.Len() {
			fill(r, v.Index(i), depth)
		}
	case depth == 0 || r.IntN(4) == 0: // it stays nil
	case kind == reflect.Pointer:
		v.Set(reflect.New(t.Elem()))
		fill(r, v.Elem(), depth-1)
	case kind == reflect.Slice:
		length := r.IntN(3)
		if t.Elem().Kind() <= reflect.Complex128 {
			length = r.IntN(1 << r.IntN(10))
		}
		v.Set(reflect.MakeSlice(t, length, length))
		for i := range length {
			fill(r, v.Index(i), depth-1)
		}
	case kind == reflect.Map:
		v.Set(reflect.MakeMap(t))
		for range r.IntN(4) {
			key, elem := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
			fill(r, key, depth-1)
			fill(r, elem, depth-1)
			v.SetMapIndex(key, elem)
		}
	}
}
