package hashtable

import (
	"hash/maphash"
	"math/bits"
	"reflect"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A hash is a key's 64 bits.
type hash uint64

func (h hash) top() order   { return order(h >> (64 - tagged.TagBits)) }
func (h hash) order() order { return min(h.top(), endOrder-1) }

// An order is a key's position in the table: the top bits of its hash.
type order = uint32

// endOrder is above the order of any key.
const endOrder order = tagged.MaxTag

// A Hasher hashes keys under seeds of its own, so that keys which collide in one
// map, or one run, do not in the next.
type Hasher[K comparable] struct {
	integer bool // K is a 32-bit or 64-bit integer
	mixers  mixers
	seed    maphash.Seed
}

// NewHasher returns a hasher with new seeds.
func NewHasher[K comparable]() Hasher[K] {
	h := Hasher[K]{mixers: mixers{step.Random(), step.Random()}, seed: maphash.MakeSeed()}
	switch reflect.TypeFor[K]().Kind() {
	case reflect.Int, reflect.Int32, reflect.Int64, reflect.Uint, reflect.Uint32, reflect.Uint64, reflect.Uintptr:
		h.integer = true
	}
	return h
}

// Order returns the order of a key.
func (h *Hasher[K]) Order(key K) (o uint32) {
	inline.Do(func() { o = h.hash(key).order() })
	return o
}

func (h *Hasher[K]) hash(key K) hash {
	return inline.Value(func() hash {
		// The casts read an integer of just the size that was checked.
		if unsafe.Sizeof(key) == 8 && h.integer {
			return h.mixers.mix(*(*uint64)(unsafe.Pointer(&key)))
		}
		if unsafe.Sizeof(key) == 4 && h.integer {
			return h.mixers.mix(uint64(*(*uint32)(unsafe.Pointer(&key))))
		}
		return hash(maphash.Comparable(h.seed, key)) // it knows about padding, -0.0 and NaN
	})
}

type mixers [2]uint64

// mix saves integers the call to the runtime's hash. It is a folded multiplication,
// as in wyhash, and then a plain one that carries every bit up to the top.
func (m *mixers) mix(x uint64) hash {
	const golden = 0x9e3779b97f4a7c15
	hi, lo := bits.Mul64(x^m[0], x^m[1])
	return hash((hi ^ lo) * golden)
}
