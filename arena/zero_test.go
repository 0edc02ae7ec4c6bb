package arena_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offheap/offheap/arena"
	"github.com/offheap/offheap/internal/percpu"
)

// A fault while the goroutine is pinned would end the process, and no recover could stop that.
func TestZeroValuesPanicAndSayWhy(t *testing.T) {
	var (
		a         arena.Arena
		h         arena.Heap
		s         arena.Space
		cache     arena.Cache
		heapCache arena.HeapCache
	)
	for i, call := range []func(){
		func() { _, _ = a.Alloc(0) }, func() { a.Free(1) }, func() { _ = a.Reserve(0, 1) }, func() { a.Trim() }, func() { a.NewCache() }, a.Close,
		func() { _, _ = h.Alloc(3) }, func() { h.Free(1) }, func() { h.Trim() }, func() { h.NewCache() }, h.Close,
		func() { s.MappedBytes() }, func() { _, _ = s.Map(1) }, func() { s.Unmap(nil) }, func() { arena.NewHeap(arena.HeapConfig{Space: &s}) },
		func() { _, _ = cache.Alloc(0) }, func() { _, _ = heapCache.Alloc(1) }, heapCache.Shrink,
	} {
		assert.PanicsWithValue(t, percpu.ZeroValue, call, "call %d", i)
	}
}

func TestNonsenseIsNotTakenForFullMemory(t *testing.T) {
	_, err := arena.NewSpace(-1)
	assert.EqualError(t, err, "offheap: negative cap of -1 bytes")
	s, _ := arena.NewSpace(0)
	_, err = s.Map(-1)
	assert.EqualError(t, err, "arena: cannot map -1 bytes; want at least one")
	a, _ := arena.New(arena.Config{Sizes: []int{8}})
	defer a.Close()
	cache := a.NewCache()
	_, err = cache.Alloc(1)
	assert.EqualError(t, err, "arena: no class 1 among 1")
}
