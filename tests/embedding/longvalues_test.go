//go:build offheap_long

package embedding

import (
	"encoding/binary"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
)

// useLongText gives the number long a text of the given size for the rest of the test.
func useLongText(t *testing.T, size int) {
	longTexts[0] = string(binary.BigEndian.AppendUint64(nil, long)) + strings.Repeat("0123456789abcdef", size/16)[8:]
	t.Cleanup(func() { longTexts[0] = "" })
}

func TestValuesOf64MiB(t *testing.T) {
	size := 64 << 20
	if slow() {
		size = 2 << 20
	}
	useLongText(t, size)
	forEach(t, where(hasBlocks, byDefault), func(t *testing.T, s subject) {
		c := s.open(t)
		c.fill(t, long, long+1)
		s.requireHolds(t, c, long, long+1)
		if slow() {
			c.Trim() // only a huge value's goes back unasked
		}
		require.Less(t, c.Stats().MappedBytes, int64(1<<20), "the value's memory goes back with it")
	})
}

func TestValuesPastTheLimitAreRefused(t *testing.T) {
	untouched := make([]byte, offheap.MaxValueSize+1)
	longTexts[1] = unsafe.String(&untouched[0], len(untouched))
	defer func() { longTexts[1] = "" }()
	forEach(t, where(hasBlocks), func(t *testing.T, s subject) {
		c := s.open(t)
		c.fill(t, 0, 3)
		if s.kind != "hashmap" || byDefault(s) && !slow() { // which hashes all of the key first
			require.ErrorIs(t, c.put(tooLong), offheap.ErrTooLarge)
		}
		s.requireHolds(t, c, 0, 3)
	})
	shortKeys := codec[string]{encode: func(n uint64) string { return textOf(n % 64) }}
	forEach(t, hashed("bytes", shortKeys, blobs), func(t *testing.T, s subject) {
		c := s.open(t)
		for _, insert := range c.inserts {
			require.ErrorIs(t, insert(tooLong), offheap.ErrTooLarge)
		}
		s.requireEmpty(t, c)
	})
}
