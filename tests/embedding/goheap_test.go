//go:build offheap_long

package embedding

import (
	"iter"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
)

// needNormalBuild skips a test of memory in builds that keep theirs on the Go heap.
func needNormalBuild(t testing.TB) {
	if step.Race || step.Debug {
		t.Skip("this build keeps arenas or their checks on the Go heap")
	}
}

func goHeap() (stats runtime.MemStats) {
	runtime.ReadMemStats(&stats)
	return stats
}

// allocatedBytes returns all that the Go heap has ever handed out.
func allocatedBytes() uint64 { return goHeap().TotalAlloc }

func liveBytes() int64 {
	runtime.GC()
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

// Buffers grow for a while, so the steady state is a round with no allocation at all.
// A round spans several collections, so that one allocation in each would show.
func TestOperationsMakeNoGoAllocations(t *testing.T) {
	needNormalBuild(t)
	forEach(t, subjects, func(t *testing.T, s subject) {
		c, operations := s.open(t), uint64(2500)
		if s.kind == "queue-segmented" { // it retires one node in some 250 items
			operations *= 16
		}
		if s.item == "struct" { // marshalling uses a sync.Pool, which each processor refills after a Go collection
			defer debug.SetGCPercent(debug.SetGCPercent(-1))
		}
		// Removals that copy a string out or open a cursor do allocate.
		remove := c.erase
		if !iterable(s) && !hasBlocks(s) {
			remove = func(n uint64) { c.take(n) }
		}
		round := func() uint64 {
			defer c.drain(0, operations)
			before := goHeap().Mallocs
			for i := range operations {
				n := i % 1000
				ok := c.put(n) == nil
				if keyed(s) {
					ok = ok && c.put(n) == nil && (hasBlocks(s) || c.has(n)) && (c.view == nil || c.view(n))
				}
				if !ok {
					t.Fatal("lost item", n)
				}
				if remove != nil {
					remove(n)
				}
			}
			return goHeap().Mallocs - before
		}
		var counts []uint64
		for !slices.Contains(counts, 0) {
			require.Less(t, len(counts), 30, "allocations in each round: %v", counts)
			counts = append(counts, round())
		}
	})
}

func TestEmptyContainerCostsKilobytes(t *testing.T) {
	needNormalBuild(t)
	forEach(t, subjects, func(t *testing.T, s subject) {
		var c *container
		var costs []uint64
		for range 3 { // the count is the process's, and a new thread adds some kilobytes
			before := allocatedBytes()
			c = s.open(t)
			costs = append(costs, allocatedBytes()-before)
		}
		// A container has a cache line for each processor, which Go's size classes round up by less than a quarter.
		require.Less(t, slices.Min(costs), uint64(24<<10+max(runtime.GOMAXPROCS(0)-2, 0)*int(cacheline.Size)*5/4))
		require.LessOrEqual(t, c.Stats().MappedBytes, int64(vm.PageSize))
		c.fill(t, 0, 1)
		require.LessOrEqual(t, c.Stats().MappedBytes, int64(3*vm.PageSize))
	})
}

func TestItemsStayOffTheGoHeap(t *testing.T) {
	needNormalBuild(t)
	// A goroutine that changes processors uses more guards, each with lists of indices of its own.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	forEach(t, where(byDefault), func(t *testing.T, s subject) {
		c, before := s.open(t), liveBytes()
		c.fill(t, 0, scaled(50_000))
		require.Less(t, liveBytes()-before, int64(192<<10)) // the items alone are 400 KB or more
	})
}

func TestThousandOpenIterators(t *testing.T) {
	forEach(t, where(iterable), func(t *testing.T, s subject) {
		c := s.open(t)
		c.fill(t, 0, 2)
		iterators, before := scaled(1000), allocatedBytes()
		var stops []func()
		for range iterators {
			next, stop := iter.Pull(c.all)
			_, ok := next()
			require.True(t, ok)
			stops = append(stops, stop)
		}
		require.Less(t, (allocatedBytes()-before)/iterators, uint64(8<<10), "Go bytes for each iterator")
		require.Equal(t, span(0, 2), c.drain(0, 2))
		require.NoError(t, c.churn(100))
		require.Less(t, c.Stats().MappedBytes, int64(256*vm.PageSize))
		for _, stop := range stops {
			stop()
		}
		s.requireEmpty(t, c)
	})
}
