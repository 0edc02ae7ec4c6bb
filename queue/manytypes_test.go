//go:build offheap_long

package queue_test

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/queue"
)

func TestSegmentedRefusesACapThatWouldJam(t *testing.T) {
	_, err := queue.NewSegmented[[1 << 16]byte](offheap.WithMaxBytes(1 << 17))
	assert.ErrorIs(t, err, offheap.ErrFull)
	assert.ErrorContains(t, err, "two segments")
}

func TestCountedRefusesWhatItCannotDo(t *testing.T) {
	_, err := queue.NewCounted[int](offheap.WithScheme(hazard.Scheme()))
	assert.ErrorIs(t, err, offheap.ErrScheme)
	_, err = queue.NewCounted[string]()
	assert.ErrorIs(t, err, offheap.ErrPointerType)
	assert.ErrorContains(t, err, "may be reused")
}

func TestQueueWithRoomForNoItemDoesNotWait(t *testing.T) {
	type large = [1 << 17]byte
	limit := offheap.WithMaxBytes(3 << 16)
	require.ErrorIs(t, testkit.Open(t, queue.New[large], limit).EnqueueWait(t.Context(), large{}), offheap.ErrTooLarge)
	require.ErrorIs(t, testkit.Open(t, queue.NewCounted[large], limit).EnqueueWait(t.Context(), large{}), offheap.ErrTooLarge)
	onePage := offheap.WithMaxBytes(int64(os.Getpagesize()))
	require.ErrorIs(t, testkit.Open(t, queue.New[string], onePage).EnqueueWait(t.Context(), ""), offheap.ErrTooLarge)
}
