package arena

import (
	"cmp"
	"math"
	"os"
	"sync"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/tagged"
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

func TestIdlePagesPassBetweenTheUsersOfASpace(t *testing.T) {
	const size = 1000
	limit := 256 * os.Getpagesize()
	for _, header := range []int{0, 8} {
		space, err := NewSpace(int64(limit))
		require.NoError(t, err)
		nodes, err := New(Config{Sizes: []int{size}, Header: header, Space: space})
		require.NoError(t, err)
		blocks := NewHeap(HeapConfig{Space: space})
		addresses := map[tagged.Index]unsafe.Pointer{}
		for range 3 {
			indices := fillAndFree(func() (tagged.Index, error) {
				i, err := nodes.Alloc(0)
				if err == nil {
					require.Equal(t, cmp.Or(addresses[i], nodes.Pointer(i)), nodes.Pointer(i), "an index keeps its address")
					addresses[i] = nodes.Pointer(i)
				}
				return i, err
			}, nodes.Free)
			require.Greater(t, indices*size, limit*9/10)
			if header > 0 {
				_, err := blocks.Alloc(limit / 2)
				require.ErrorIs(t, err, ErrFull, "headers last until Trim")
				nodes.Trim()
			}
			require.Greater(t, fillAndFree(func() (Block, error) { return blocks.Alloc(size) }, blocks.Free)*size, limit*9/10)
			require.LessOrEqual(t, space.MappedBytes(), int64(limit))
		}
		nodes.Close()
		blocks.Close()
		require.Zero(t, space.MappedBytes())
	}
}

// fillAndFree returns how many it could allocate.
func fillAndFree[T any](alloc func() (T, error), free func(T)) int {
	var all []T
	for got, err := alloc(); err == nil; got, err = alloc() {
		all = append(all, got)
	}
	for _, each := range all {
		free(each)
	}
	return len(all)
}
