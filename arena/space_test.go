package arena

import (
	"math"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/testkit/load"
)

func TestSpaceRefusesACapBelowOnePage(t *testing.T) {
	for _, maxBytes := range []int{1, pages(1) - 1} {
		_, err := NewSpace(int64(maxBytes))
		require.ErrorContains(t, err, "less than one page")
	}
}

func TestSpaceChargesNothingForAFailure(t *testing.T) {
	space := newSpace(t, 0)
	for _, size := range []int{math.MaxInt, 1 << 60} {
		_, err := space.Map(size)
		require.ErrorIs(t, err, ErrFull)
	}
	defer refuseMapping(1)()
	_, err := space.Map(1)
	require.ErrorIs(t, err, ErrFull)
}

func TestSpaceHoldsItsCapUnderContention(t *testing.T) {
	space := newSpace(t, pages(5)+1)
	var workers sync.WaitGroup
	for range 4 {
		workers.Go(func() {
			for range load.Scaled(2000) {
				if memory, err := space.Map(pages(2) + 1); err == nil {
					assert.Len(t, memory, pages(3))
					assert.EqualValues(t, pages(3), space.MappedBytes())
					space.Unmap(memory)
				}
			}
		})
	}
	workers.Wait()
}
