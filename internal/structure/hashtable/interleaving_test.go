//go:build offheap_sim

package hashtable

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit/interrupt"
)

// withRemovedEntries returns a map of one bucket, all of whose keys belong in the upper half. Two entries of its overflow are
// removed: the bucket's header records one, and the overflow itself the other.
func withRemovedEntries(t *testing.T) (*Map[int, int], map[int]int) {
	m, model := open[int, int](t), map[int]int{}
	m.packed.table.bucketsFor = func(int) int { return 1 }
	var keys []int
	for key := 0; len(keys) < slots+4; key++ {
		if m.packed.hasher.Order(key) >= widthAt(1) {
			require.NoError(t, m.Store(key, key))
			keys, model[key] = append(keys, key), key
		}
	}
	for _, key := range keys[slots:][:2] {
		m.Delete(key)
		delete(model, key)
	}
	return m, model
}

func TestRemovedEntryStaysRemovedWhileItsOverflowMoves(t *testing.T) {
	needPacked(t)
	for nth, reached := 1, true; reached; nth++ {
		m, model := withRemovedEntries(t)
		b, g := &m.packed.buckets, enter(t, m)
		at := b.locate(g, bucketSlot, 0)
		reached = interrupt.At(nth, func() { require.True(t, b.moveOverflow(g, &at)) }, func() { requireContents(t, m, model) })
	}
}

// The rival has prepared the upper half. Its commit retires the overflow, which then forgets its removals. It stalls before it
// wakes the upper half, so that can still be prepared again.
func TestRemovedEntryStaysRemovedBetweenTwoSplits(t *testing.T) {
	needPacked(t)
	for nth, reached := 1, true; reached; nth++ {
		m, model := withRemovedEntries(t)
		b, g, rival := &m.packed.buckets, enter(t, m), enter(t, m)
		growWithoutSplitting(t, m, 2)
		upper, lower := b.snapshot(rival, upperSlot, widthAt(1)), b.snapshot(rival, bucketSlot, 0)
		items, _ := b.appendAll(rival, &lower, nil)
		prepared, _ := b.refill(rival, &upper, 0, items, dormant)
		require.True(t, prepared)
		reached = interrupt.At(nth, func() { b.trySplit(g, 0, 1) }, func() { _, _ = b.refill(rival, &lower, lower.lanes.live(), nil, 1) })
		requireContents(t, m, model)
	}
}

// No later Trim would give back cells that were committed beyond the table's end.
func TestGrowthThatAShrinkOvertakesCommitsNothing(t *testing.T) {
	needPacked(t)
	for nth, reached := 1, true; reached; nth++ {
		m := open[int, int](t)
		table, g, due := &m.packed.table, enter(t, m), 2*vm.PageSize/(slots*wordSize)
		growWithoutSplitting(t, m, due)
		table.bucketsFor = func(int) int { return due + 1 }
		shrink := func() { due = 0; m.packed.buckets.shrink(allBuckets, briefly) }
		reached = interrupt.At(nth, func() { _, _, _ = table.grow(g, m.domain, 1) }, shrink)
		shrink()
		require.Zero(t, m.domain.Stats().MappedBytes, "step %d", nth)
	}
}

// The cut gives the kernel the page of the last bucket, which a table that grows needs again.
func TestTableGrowsOnlyOnceACutHasGivenBackItsCells(t *testing.T) {
	needPacked(t)
	buckets := vm.PageSize/64 + 1 // the last is the first of a level that is mapped
	for nth, reached := 1, true; reached; nth++ {
		m := open[int, int](t)
		table, b := &m.packed.table, &m.packed.buckets
		growWithoutSplitting(t, m, buckets)
		table.bucketsFor = func(int) int { return 1 }
		reached = interrupt.At(nth, func() { b.shrink(1, briefly) }, func() {
			table.bucketsFor = func(int) int { return buckets }
			require.NoError(t, b.grow(enter(t, m)))
		})
		require.Equal(t, table.load().buckets() == buckets, m.domain.Stats().MappedBytes > 0, "step %d", nth)
	}
}
