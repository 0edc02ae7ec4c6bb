package btree

import (
	"encoding/binary"
	"math"
	"reflect"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/reclaim"
)

// A numberOrder turns numbers of one kind into digests.
type numberOrder struct {
	sign    uint64 // the bit that says that a signed integer is negative
	isFloat bool
}

func numberOrderOf(t reflect.Type) (o numberOrder) {
	zero := reflect.Zero(t)
	if o.isFloat = zero.CanFloat(); zero.CanInt() {
		o.sign = 1 << (t.Bits() - 1)
	}
	return o
}

// as returns k as a type of the same layout. A type switch would miss named types.
func as[T, K any](k K) T { return *(*T)(unsafe.Pointer(&k)) }

func digestOfNumber[K any](o numberOrder, k K) (digest uint64) {
	inline.Do(func() {
		switch unsafe.Sizeof(k) {
		case 1:
			digest = uint64(as[uint8](k)) ^ o.sign
		case 2:
			digest = uint64(as[uint16](k)) ^ o.sign
		case 4:
			if digest = uint64(as[uint32](k)) ^ o.sign; o.isFloat {
				digest = digestOfFloat(float64(as[float32](k)))
			}
		case 8:
			if digest = as[uint64](k) ^ o.sign; o.isFloat {
				digest = digestOfFloat(as[float64](k))
			}
		}
	})
	return digest
}

// integerOf undoes digestOfNumber for an integer.
func integerOf[K any](o numberOrder, digest uint64) (k K) {
	inline.Do(func() {
		switch p := unsafe.Pointer(&k); unsafe.Sizeof(k) {
		case 1:
			*(*uint8)(p) = uint8(digest ^ o.sign)
		case 2:
			*(*uint16)(p) = uint16(digest ^ o.sign)
		case 4:
			*(*uint32)(p) = uint32(digest ^ o.sign)
		case 8:
			*(*uint64)(p) = digest ^ o.sign
		}
	})
	return k
}

// digestOfFloat follows cmp.Compare: NaN is the least, and -0.0 is 0.0.
func digestOfFloat(f float64) uint64 {
	switch {
	case math.IsNaN(f):
		return 0
	case f < 0:
		return ^math.Float64bits(f)
	}
	return math.Float64bits(f) | 1<<63
}

// digestOfText returns the eight bytes after the first so many, with zeros for any that s lacks.
func digestOfText(s string, skip int) uint64 {
	var window [wordSize]byte
	if s = s[min(skip, len(s)):]; len(s) >= wordSize {
		copy(window[:], s[:wordSize]) // one load
	} else {
		copy(window[:], s)
	}
	return binary.BigEndian.Uint64(window[:])
}

func commonPrefix(a, b string) (length int) {
	for length+wordSize <= min(len(a), len(b)) && a[length:][:wordSize] == b[length:][:wordSize] {
		length += wordSize
	}
	for length < min(len(a), len(b)) && a[length] == b[length] {
		length++
	}
	return length
}

// textOf protects a record that depends on the node at some depth, and returns its key.
func (c *cursor) textOf(slot int, link *reclaim.Link, depth int) (key string, ok bool) {
	w, ok := c.protect(slot, link, depth)
	if !ok {
		return "", false
	}
	return c.t.text.View(c.g, c.g.Node(w)), true
}

// leastSkip is the shortest prefix that is worth skipping. A search pays for a skipped prefix by reading a key.
const leastSkip = 4

// redigest chooses the prefix of a new node, and sets its digests from its keys. Those have the links from first on, and
// depend on the node at some depth. It reports false if that is no longer current.
func (c *cursor) redigest(n reclaim.Node, digests []uint64, keys reclaim.Links, first, depth int) bool {
	skip := 0
	if len(digests) > 0 {
		least, ok := c.textOf(keySlots, keys.At(n, first), depth)
		greatest, alsoOK := c.textOf(keySlots+1, keys.At(n, first+len(digests)-1), depth)
		if !ok || !alsoOK {
			return false
		}
		if skip = commonPrefix(least, greatest); skip < leastSkip {
			skip = 0
		}
	}
	for i := range digests {
		key, ok := c.textOf(keySlots, keys.At(n, first+i), depth)
		if !ok {
			return false
		}
		digests[i] = digestOfText(key, skip)
	}
	*reclaim.As[header](n) = headerFor(skip)
	return true
}

func hasTies(digests []uint64) bool {
	for i := 1; i < len(digests); i++ {
		if digests[i] == digests[i-1] {
			return true
		}
	}
	return false
}

// keyAsText and textAsKey are for a K that is a string.
func keyAsText[K any](key K) (text string) {
	if unsafe.Sizeof(key) == unsafe.Sizeof(text) {
		text = as[string](key)
	}
	return text
}

func textAsKey[K any](text string) (key K) {
	if unsafe.Sizeof(key) == unsafe.Sizeof(text) {
		key = as[K](text)
	}
	return key
}
