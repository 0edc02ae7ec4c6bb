package arena

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/testkit/interrupt"
	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/tagged"
)

func needSimulatedBuild(t *testing.T) {
	if !step.Simulated {
		t.Skip("needs -tags offheap_sim")
	}
}

// Reserve writes to pages to make them resident, so it must do that before others can have them.
func TestReserveLeavesNodesInUseAlone(t *testing.T) {
	needSimulatedBuild(t)
	for nth, reached := 1, true; reached; nth++ {
		a := newArena(t, 0, Config{Sizes: []int{pages(1)}})
		var i tagged.Index
		reached = interrupt.At(nth, func() { require.NoError(t, a.Reserve(0, 2)) }, func() {
			i = allocNode(t, a)
			*firstWord(a, i) = ^uint64(0)
		})
		if reached {
			require.Equal(t, ^uint64(0), *firstWord(a, i), "at step %d", nth)
		}
	}
}

// An allocation that adds a page may be served from another, and leave the new one unused.
func TestHeapTrimReleasesAPageThatWasNeverUsed(t *testing.T) {
	needSimulatedBuild(t)
	for nth, reached := 1, true; reached; nth++ {
		h := newHeap(t, 0, true)
		var first, second Block
		reached = interrupt.At(nth, func() { first = allocStamped(t, h, 16) }, func() { second = allocStamped(t, h, 16) })
		freeIntact(t, h, first, second)
		h.Trim()
		require.Zero(t, h.space.MappedBytes(), "at step %d", nth)
	}
}

func TestHeapTrimBesideOperations(t *testing.T) {
	for _, maxBytes := range []int{0, pages(16)} {
		h := newHeap(t, maxBytes, false)
		stop := load.Repeat(func() { h.Trim() })
		live := make([][]Block, 4)
		var workers sync.WaitGroup
		for worker := range live {
			workers.Go(func() {
				random, cache := rand.New(rand.NewPCG(uint64(worker), 0)), h.NewCache()
				defer cache.Flush()
				live[worker] = make([]Block, 32)
				for range load.Scaled(5000) {
					b := &live[worker][random.IntN(32)]
					if !assert.True(t, intact(h, *b), "a block was overwritten") {
						return
					}
					cache.Free(*b)
					var err error
					if *b, err = cache.Alloc(random.IntN(1 << random.IntN(17))); err != nil {
						assert.ErrorIs(t, err, ErrFull)
						assert.NotZero(t, maxBytes, "refused without a cap")
					}
					stamp(h, *b)
				}
			})
		}
		workers.Wait()
		stop()
		freeIntact(t, h, slices.Concat(live...)...)
		h.Trim()
		require.Zero(t, h.space.MappedBytes())
	}
}

func TestTrimNeverMakesTheHeapLookFull(t *testing.T) {
	h := newHeap(t, pages(16), true)
	h.Free(allocStamped(t, h, pages(15)))
	allocStamped(t, h, 1)
	defer load.Repeat(func() { h.Trim() })()
	for range load.Scaled(2000) {
		freeIntact(t, h, allocStamped(t, h, pages(14)))
	}
}
