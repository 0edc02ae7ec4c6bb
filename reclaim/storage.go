package reclaim

import (
	"slices"
	"sync/atomic"

	"github.com/offheap/offheap/internal/memory"
)

// storage is all that a domain maps. It must not lead back to the domain, or the
// cleanup that unmaps a forgotten domain would never run.
type storage struct {
	space *memory.Space
	pool  *memory.Pool
	// slab has a class for each shape, and then, if any shape has a tail, those of sizes.
	slab   *memory.Slab
	sizes  memory.Sizes
	heap   *memory.Heap
	tables atomic.Pointer[table]
	closed atomic.Bool
}

func newStorage(layout Layout, config Config) (*storage, error) {
	space, err := memory.NewSpace(config.MaxBytes)
	if err != nil {
		return nil, err
	}
	header := config.Scheme.Traits().Header
	s := &storage{space: space, pool: memory.NewPool(space), sizes: memory.NewSizes(slotUnit(header), space)}
	nodes := memory.SlabConfig{Header: header, KeepsEmpty: header > 0, NoCache: config.Eager}
	for _, shape := range layout.Shapes {
		nodes.Sizes = append(nodes.Sizes, memory.SlotSize(header, int(shape.size)))
	}
	if slices.ContainsFunc(layout.Shapes, Shape.hasTail) {
		nodes.Sizes = s.sizes.AppendAll(nodes.Sizes)
	}
	s.slab = memory.NewSlab(s.pool, nodes)
	s.heap = memory.NewHeap(s.pool)
	if slices.ContainsFunc(layout.Shapes, func(shape Shape) bool { return len(shape.blocks) > 0 }) {
		s.heap.AddSlab(memory.SlabConfig{NoCache: config.Eager})
	}
	return s, nil
}

func slotUnit(header int) int { return memory.SlotSize(header, 0) - header }

// close gives back all the memory. It leaves the addresses of tables, to which the structure
// has Go pointers, until the domain is unreachable.
func (s *storage) close() {
	if s.closed.Swap(true) {
		return
	}
	s.slab.Close()
	if s.heap.Slab != nil {
		s.heap.Slab.Close()
	}
	s.pool.Close()
	for t := s.tables.Load(); t != nil; t = t.older {
		t.decommit(s.space, 0)
	}
}

// unmap is the cleanup of an unreachable domain.
func (s *storage) unmap() {
	s.close()
	defer closedTables.Delete(s)
	for t := s.tables.Load(); t != nil; t = t.older {
		if !t.unmapped.Swap(true) {
			t.Unmap()
		}
	}
}
