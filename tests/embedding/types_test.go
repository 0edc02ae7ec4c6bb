package embedding

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/list"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/stack"
)

func errorOf[C any](_ C, err error) error { return err }

func TestUnsafePairsAreRefused(t *testing.T) {
	require.ErrorIs(t, errorOf(queue.NewCounted[string]()), offheap.ErrPointerType)
	require.ErrorIs(t, errorOf(queue.NewCounted[[]byte]()), offheap.ErrPointerType)
	require.ErrorContains(t, errorOf(queue.NewCounted[record]()), ".text")
	require.ErrorIs(t, errorOf(queue.NewCounted[uint64](offheap.WithScheme(hazard.Scheme()))), offheap.ErrScheme)
	require.ErrorIs(t, errorOf(list.New[uint64](offheap.WithScheme(hazard.Scheme()))), offheap.ErrScheme)
	require.ErrorIs(t, errorOf(list.New[uint64](offheap.WithScheme(epoch.Scheme()))), offheap.ErrScheme)
	require.ErrorIs(t, errorOf(stack.New[uint64](offheap.WithScheme(nil))), offheap.ErrScheme)
}

func TestBytesAreCopiedInAndOut(t *testing.T) {
	scribbling := codec[[]byte]{decode: func(b []byte) uint64 { defer clear(b); return blobs.decode(b) }}
	var lent [][]byte
	scribbling.encode = func(n uint64) []byte {
		lent = append(lent, []byte(textOf(n)))
		return lent[len(lent)-1]
	}
	forEach(t, append(sequences("bytes", scribbling), hashed("bytes", texts, scribbling)...), func(t *testing.T, s subject) {
		c := s.open(t)
		c.fill(t, 1, 10)
		for _, b := range lent {
			clear(b)
		}
		if iterable(s) {
			require.Equal(t, span(1, 10), slices.Sorted(c.all))
		}
		s.requireHolds(t, c, 1, 10)
	})
}
