package embedding

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/skiplist"
	"github.com/offheap/offheap/stack"
)

func TestCapacityPresizesAndIsNoLimit(t *testing.T) {
	forEach(t, where(func(s subject) bool { return !hasBlocks(s) }), func(t *testing.T, s subject) {
		items := uint64(2000)
		if !hasNodes(s) { // the parts of a table that are smaller than a page are not mapped
			items *= uint64(vm.PageSize / 4096)
		}
		if s.kind == "btree" { // each insert leaves a whole leaf as garbage, which would dwarf so few entries
			items *= 10
		}
		c := s.open(t, offheap.WithCapacity(int(items)))
		presized := c.Stats().MappedBytes
		c.fill(t, items, 2*items)
		// The heights of a skip list's nodes are random, and a sentinel needs room too.
		require.LessOrEqual(t, c.Stats().MappedBytes, 2*presized)
		require.GreaterOrEqual(t, presized, int64(16*items))
		c.fill(t, 0, items)
	})
}

func TestBadOptionsAreRefusedAndMapNothing(t *testing.T) {
	forEach(t, sampled(), func(t *testing.T, s subject) {
		before := offheap.MappedBytes()
		for cause, opts := range map[string][]offheap.Option{
			"negative cap":       {offheap.WithMaxBytes(-1)},
			"negative capacity":  {offheap.WithCapacity(-1)},
			"less than one page": {offheap.WithMaxBytes(1)},
			"capacity 1000000":   {offheap.WithMaxBytes(1 << 20), offheap.WithCapacity(1_000_000)},
			"out of memory":      {offheap.WithCapacity(1<<63 - 1)},
		} {
			_, err := s.construct(opts...)
			require.ErrorContains(t, err, cause)
		}
		require.Equal(t, before, offheap.MappedBytes())
	})
}

func TestZeroContainersNameTheirConstructor(t *testing.T) {
	var (
		h hashmap.Map[int, int]
		o skiplist.Map[int, int]
		b btree.Map[uint64, uint64]
		q queue.Queue[int]
		g queue.Segmented[int]
		s stack.Stack[int]
	)
	for i, misuse := range []func(){
		func() { _ = h.Store(1, 1) }, func() { h.Load(1) }, func() { h.Delete(1) }, func() { h.Len() }, func() { h.Stats() },
		func() { h.Range(nil) }, func() { h.CompareAndDelete(1, 1) }, h.Clear, h.Trim, func() { h.Close() },
		func() { _ = o.Store(1, 1) }, func() { o.Min() }, func() { b.Load(1) }, b.Trim, func() { _ = q.Enqueue(1) }, func() { g.Dequeue() }, func() { s.Pop() }, s.Trim,
	} {
		func() {
			defer func() { require.Contains(t, recover(), "New", "call %d", i) }()
			misuse()
		}()
	}
}

func TestMaxItemsIsKeptOrRefused(t *testing.T) {
	forEach(t, subjects, func(t *testing.T, s subject) {
		_, err := s.construct(offheap.WithMaxItems(-1))
		require.Error(t, err)
		if iterable(s) {
			_, err := s.construct(offheap.WithMaxItems(3))
			require.ErrorContains(t, err, "only queues and the stack")
			return
		}
		c := s.open(t, offheap.WithMaxItems(3))
		for range 2 {
			c.fill(t, 0, 3)
			for _, insert := range c.inserts {
				require.ErrorIs(t, insert(7), offheap.ErrFull)
			}
			require.Len(t, c.drain(0, 3), 3)
		}
	})
}
