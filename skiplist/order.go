package skiplist

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"reflect"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/tagged"
)

// An order is how a map compares keys.
type order[K any] struct {
	compare func(a, b K) int
	// digest squeezes a key into a link's tag. Equal keys have equal digests, and
	// a greater key never has a smaller one, so only a tie needs compare.
	digest func(K) uint32
	// mutable says that a copy of a key can be changed by whoever is given it.
	mutable bool
	// integer says that K is an integer in its natural order.
	integer bool
}

// breakTie compares two keys whose digests are equal. Wide integers, such as
// timestamps, tie often and are spared the call; a tie puts them close enough
// together to subtract.
func (o *order[K]) breakTie(a, b K) int {
	return inline.Value(func() int {
		if unsafe.Sizeof(a) == unsafe.Sizeof(0) && o.integer {
			return as[int](a) - as[int](b)
		}
		return o.compare(a, b)
	})
}

func customOrder[K any](compare func(a, b K) int) order[K] {
	return order[K]{
		compare: compare,
		digest:  func(K) uint32 { return 0 },
	}
}

func naturalOrder[K cmp.Ordered]() order[K] {
	zero := reflect.Zero(reflect.TypeFor[K]())
	o := order[K]{compare: cmp.Compare[K], integer: zero.CanUint() || zero.CanInt()}
	switch {
	case zero.CanUint():
		o.digest = func(k K) uint32 { return digestUnsigned(widen[uint8, uint16, uint32, uint64](k)) }
	case zero.CanInt():
		o.digest = func(k K) uint32 { return digestSigned(widen[int8, int16, int32, int64](k)) }
	case zero.Kind() == reflect.Float32:
		o.digest = func(k K) uint32 { return digestFloat(float64(as[float32](k))) }
	case zero.Kind() == reflect.Float64:
		o.digest = func(k K) uint32 { return digestFloat(as[float64](k)) }
	default:
		o.digest = func(k K) uint32 { return digestString(as[string](k)) }
	}
	return o
}

// as returns k as its underlying type T. A type switch would miss named types.
func as[T, K any](k K) T { return *(*T)(unsafe.Pointer(&k)) }

// widen returns an integer k, which is one of the four given types, as the last.
func widen[I8 int8 | uint8, I16 int16 | uint16, I32 int32 | uint32, I64 int64 | uint64, K any](k K) I64 {
	switch unsafe.Sizeof(k) {
	case 1:
		return I64(as[I8](k))
	case 2:
		return I64(as[I16](k))
	case 4:
		return I64(as[I32](k))
	}
	return as[I64](k)
}

// digestUnsigned keeps the length of u and its leading bits, as a floating-point
// number would, so it tells apart small counters as well as random words.
func digestUnsigned(u uint64) uint32 {
	const fractionBits = tagged.TagBits - 6
	shift := max(bits.Len64(u)-fractionBits-1, 0)
	return uint32(shift)<<fractionBits + uint32(u>>shift)
}

func digestSigned(i int64) uint32 {
	const zero = 1 << (tagged.TagBits - 1)
	if i < 0 {
		return zero - 1 - digestUnsigned(uint64(^i))/2
	}
	return zero + digestUnsigned(uint64(i))/2
}

func digestFloat(f float64) uint32 {
	const dropped = 64 - tagged.TagBits
	switch {
	case math.IsNaN(f):
		return 0
	case f < 0:
		return uint32(^math.Float64bits(f) >> dropped)
	}
	return uint32((math.Float64bits(f) | 1<<63) >> dropped) // -0.0 too
}

func digestString(s string) uint32 {
	var prefix [4]byte
	copy(prefix[:], s)
	return binary.BigEndian.Uint32(prefix[:]) >> (32 - tagged.TagBits)
}
