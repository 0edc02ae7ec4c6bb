package cache

// Records lie in mapped memory at offsets that their headers give, so this file needs unsafe.

import (
	"time"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/step"
)

// A record is one entry in a segment. It is a whole number of words, and only its deadline and its header's uses
// and dead bit ever change.
//
//	| header | lengths, if wide | deadline, if it expires | key | value |
type record struct {
	start unsafe.Pointer
	header
}

// A header is a record's first word. A key length of all ones says that both lengths are in the next word.
//
//	| order 30 | uses 2 | dead | expires | key length 12 | value length 18 |
type header uint64

const (
	wordSize = 8

	valueBits, keyBits = 18, 12
	wideKey            = 1<<keyBits - 1

	expiresBit header = 1 << (valueBits + keyBits)
	deadBit           = expiresBit << 1 // it is not in the index, and never will be
	oneUse            = deadBit << 1
	mostUses          = 3
	orderShift        = valueBits + keyBits + 4
)

func (h header) order() uint32 { return uint32(h >> orderShift) }
func (h header) uses() int     { return int(h / oneUse & mostUses) }
func (h header) isDead() bool  { return h&deadBit != 0 }
func (h header) expires() bool { return h&expiresBit != 0 }

func (h header) withUses(n int) header { return h&^(mostUses*oneUse) | header(n)*oneUse }

// recordAt reads a header. Its uses only guide eviction, so it is not a step for the explorer.
func recordAt(p unsafe.Pointer) record { return record{p, header(step.Observe((*uint64)(p)))} }

func (r record) word(i uintptr) *uint64 { return (*uint64)(unsafe.Add(r.start, i*wordSize)) }

// A shape says where the parts of a record lie.
type shape struct {
	keyAt, keyLength, valueLength uintptr
}

func shapeFor(keyLength, valueLength int, expires bool) shape {
	s := shape{wordSize, uintptr(keyLength), uintptr(valueLength)}
	if s.isWide() {
		s.keyAt += wordSize
	}
	if expires {
		s.keyAt += wordSize
	}
	return s
}

func (s shape) isWide() bool { return s.keyLength >= wideKey || s.valueLength >= 1<<valueBits }

// size takes the alignment of the value.
func (s shape) size(align uintptr) int { return int(roundUp(s.valueAt(align)+s.valueLength, wordSize)) }

func (s shape) valueAt(align uintptr) uintptr { return roundUp(s.keyAt+s.keyLength, align) }

func roundUp(n, unit uintptr) uintptr { return (n + unit - 1) &^ (unit - 1) }

func (r record) shape() shape {
	s := shape{wordSize + uintptr(r.header&expiresBit/expiresBit)*wordSize, uintptr(r.header >> valueBits & wideKey), uintptr(r.header & (1<<valueBits - 1))}
	if s.keyLength == wideKey {
		s = shape{s.keyAt + wordSize, uintptr(*r.word(1) >> 32), uintptr(uint32(*r.word(1)))}
	}
	return s
}

// bytes returns nil rather than a pointer that may lie past the record.
func (r record) bytes(at, length uintptr) []byte {
	if length == 0 {
		return nil
	}
	return unsafe.Slice((*byte)(unsafe.Add(r.start, at)), length)
}

func (r record) key(s shape) []byte                  { return r.bytes(s.keyAt, s.keyLength) }
func (r record) value(s shape, align uintptr) []byte { return r.bytes(s.valueAt(align), s.valueLength) }

// newRecord writes all but the key and the value.
func newRecord(p unsafe.Pointer, order uint32, uses int, s shape, deadline time.Duration) record {
	r := record{p, (header(order) << orderShift).withUses(uses)}
	if s.isWide() {
		r.header |= wideKey << valueBits
		*r.word(1) = uint64(s.keyLength)<<32 | uint64(s.valueLength)
	} else {
		r.header |= header(s.keyLength<<valueBits | s.valueLength)
	}
	if deadline != never {
		r.header |= expiresBit
		step.Publish(r.word(s.keyAt/wordSize-1), uint64(expiryAt(deadline)))
	}
	step.Publish(r.word(0), uint64(r.header))
	return r
}

// copyTo returns a copy of r, which has that size, with other uses. It freezes the deadline of r.
func (r record) copyTo(p unsafe.Pointer, size, uses int) record {
	copied, keyAt := record{p, r.withUses(uses)}, r.shape().keyAt
	if r.header>>valueBits&wideKey == wideKey {
		*copied.word(1) = *r.word(1)
	}
	if r.expires() {
		step.Publish(copied.word(keyAt/wordSize-1), uint64(expiryAt(r.freezeDeadline())))
	}
	copy(copied.bytes(keyAt, uintptr(size)-keyAt), r.bytes(keyAt, uintptr(size)-keyAt))
	step.Publish(copied.word(0), uint64(copied.header))
	return copied
}

// setUses gives up if the header has changed.
func (r record) setUses(n int) {
	step.CompareAndSwap(r.word(0), uint64(r.header), uint64(r.withUses(n)))
}

// markDead is called once for a record, by whoever takes it out of the index or fails to put it in.
func (r record) markDead() { step.Add(r.word(0), uint64(deadBit)) }
