//go:build offheap_long

package arena

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/testkit/load"
)

func goHeapBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestHeapStaysOffTheGoHeap(t *testing.T) {
	needRealMappings(t)
	before := goHeapBytes()
	h := newHeap(t, 0, false)
	cache := h.NewCache()
	for i := range load.Scaled(1_000_000) {
		if _, err := cache.Alloc(16 + i%2*84); err != nil {
			t.Fatal(err)
		}
	}
	require.Less(t, goHeapBytes()-before, 32<<10+h.space.MappedBytes()/1000, "under 100 bytes describe a page")
}
