package embedding

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"time"
	"unsafe"
)

// Tests speak of items by number. A codec spells a number as an item, keeping the
// order, and panics on reading an item that it did not write.
type codec[T any] struct {
	encode func(uint64) T
	decode func(T) uint64
}

var (
	numbers = codec[uint64]{
		encode: func(n uint64) uint64 { return n<<32 | ^n&0xffffffff },
		decode: func(v uint64) uint64 {
			if uint32(v>>32) != ^uint32(v) {
				panic(fmt.Sprintf("corrupt item %#x", v))
			}
			return v >> 32
		},
	}
	texts = codec[string]{textOf, numberOf}
	blobs = codec[[]byte]{
		encode: func(n uint64) []byte { s := textOf(n); return unsafe.Slice(unsafe.StringData(s), len(s)) },
		decode: func(b []byte) uint64 { return numberOf(unsafe.String(unsafe.SliceData(b), len(b))) },
	}
	records = codec[record]{recordOf, func(r record) uint64 {
		n := numberOf(r.text)
		if want := recordOf(n); r.Low != want.Low || !slices.Equal(r.Primes, want.Primes) || !r.Seen.Equal(want.Seen) {
			panic(fmt.Sprintf("corrupt item %d: %v, %v, %v", n, r.Low, r.Primes, r.Seen))
		}
		return n
	}}
)

// A record has a part of each kind.
type record struct {
	Low    uint8
	text   string
	Primes []int64
	Seen   time.Time
}

var primes = []int64{2, 3, 5, 7}

func recordOf(n uint64) record {
	return record{uint8(n), textOf(n), primes[:n%5], time.Unix(int64(n), 7).UTC()}
}

// Two numbers stand for long texts, which the test that uses them supplies.
const (
	long uint64 = 1<<31 + iota
	tooLong
)

var longTexts [2]string

// commonTexts lets tests count allocations without making any themselves.
var commonTexts = func() (texts [4096]string) {
	for n := range texts {
		texts[n] = spell(uint64(n))
	}
	return texts
}()

func textOf(n uint64) string {
	switch {
	case n < uint64(len(commonTexts)):
		return commonTexts[n]
	case n >= long:
		return longTexts[n-long]
	}
	return spell(n)
}

// spell returns n in eight bytes, and then from 0 to 56 copies of a letter.
func spell(n uint64) string {
	return string(binary.BigEndian.AppendUint64(nil, n)) + strings.Repeat(string(rune('a'+n%26)), int(n%57))
}

func numberOf(text string) uint64 {
	if len(text) >= 8 {
		if n := binary.BigEndian.Uint64([]byte(text[:8])); n <= tooLong && text == textOf(n) {
			return n
		}
	}
	panic(fmt.Sprintf("corrupt item %.80q", text))
}
