//go:build offheap_long

package queue_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hazard"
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
