package hashtable

import (
	"hash/maphash"
	"math/bits"
	"net/netip"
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
	integer   bool // K is a 32-bit or 64-bit integer
	mixers    mixers
	seed      maphash.Seed
	addresses *[]uintptr // the offset of each netip.Addr in K, or nil if there is none
}

// NewHasher returns a hasher with new seeds.
func NewHasher[K comparable]() Hasher[K] {
	h := Hasher[K]{mixers: mixers{step.Random(), step.Random()}, seed: maphash.MakeSeed()}
	switch reflect.TypeFor[K]().Kind() {
	case reflect.Int, reflect.Int32, reflect.Int64, reflect.Uint, reflect.Uint32, reflect.Uint64, reflect.Uintptr:
		h.integer = true
	case reflect.Struct, reflect.Array:
		if offsets := addressesIn(reflect.TypeFor[K](), 0); offsets != nil {
			h.addresses = &offsets
		}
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
		if unsafe.Sizeof(key) >= unsafe.Sizeof(netip.Addr{}) && h.addresses != nil {
			return hashWithAddresses(h.seed, key, *h.addresses)
		}
		return hash(maphash.Comparable(h.seed, key)) // it knows about padding, -0.0 and NaN
	})
}

// hashWithAddresses hashes the zone of each address by its name. The runtime would hash a pointer to the name, which changes
// whenever the name has been collected. A stored key does not keep it alive.
func hashWithAddresses[K comparable](seed maphash.Seed, key K, offsets []uintptr) hash {
	var zones uint64
	for _, offset := range offsets {
		if address := (*netip.Addr)(unsafe.Add(unsafe.Pointer(&key), offset)); address.Zone() != "" { // reflection has found one there
			zones, *address = 3*zones+maphash.String(seed, address.Zone()), address.WithZone("")
		}
	}
	return hash(maphash.Comparable(seed, key) ^ zones)
}

func addressesIn(t reflect.Type, offset uintptr) (offsets []uintptr) {
	switch {
	case t.Kind() == reflect.Struct && t.ConvertibleTo(reflect.TypeFor[netip.Addr]()):
		return []uintptr{offset}
	case t.Kind() == reflect.Struct:
		for field := range t.Fields() {
			offsets = append(offsets, addressesIn(field.Type, offset+field.Offset)...)
		}
	case t.Kind() == reflect.Array && addressesIn(t.Elem(), 0) != nil:
		for i := range uintptr(t.Len()) {
			offsets = append(offsets, addressesIn(t.Elem(), offset+i*t.Elem().Size())...)
		}
	}
	return offsets
}

type mixers [2]uint64

// mix saves integers the call to the runtime's hash. It is a folded multiplication,
// as in wyhash, and then a plain one that carries every bit up to the top.
func (m *mixers) mix(x uint64) hash {
	const golden = 0x9e3779b97f4a7c15
	hi, lo := bits.Mul64(x^m[0], x^m[1])
	return hash((hi ^ lo) * golden)
}
