//go:build offheap_long

package embedding

import (
	"runtime/debug"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/testkit"
)

func TestTenThousandGoroutines(t *testing.T) {
	forEach(t, where(func(s subject) bool { return s.item == "string" || !hasScheme(s) }), func(t *testing.T, s subject) {
		c := s.open(t)
		goroutines := scaled(10_000)
		var taken atomic.Uint64
		testkit.Together(int(goroutines), func(worker int) {
			if err := c.put(uint64(worker)); err != nil {
				t.Error(err)
			}
			if _, ok := c.take(uint64(worker)); ok {
				taken.Add(1)
			}
		})
		require.Equal(t, goroutines, taken.Load())
		// Any number of them may be descheduled inside an operation, each with a guard
		// whose caches have had one refill for the node, the key and the value.
		const perGuard = 12 << 10
		require.Less(t, c.Stats().MappedBytes, int64(goroutines*perGuard)+1<<20)
		s.requireEmpty(t, c)
	})
}

// A recursive release would need tens of megabytes of stack for these chains.
func TestLongChainIsDroppedWithoutRecursion(t *testing.T) {
	defer debug.SetMaxStack(debug.SetMaxStack(256 << 10))
	forEach(t, where(func(s subject) bool { return s.scheme == "refcount" && !hasBlocks(s) }, hasNodes), func(t *testing.T, s subject) {
		items := scaled(50_000)
		if s.kind == "list" {
			items = scaled(500_000) // two nodes each
		}
		c := s.open(t)
		c.fill(t, 0, items)
		c.whileStalled(t, func() { require.Len(t, c.drain(0, items), int(items)) })
		s.requireEmpty(t, c)
		if s.kind == "list" {
			c.fill(t, 0, items)
			c.callbacks["Cursor"](func(func() uint64) {
				c.drain(0, items)
				require.Greater(t, c.Stats().InUse, int64(items), "the cursor holds no chain")
			})
			s.requireEmpty(t, c)
		}
	})
}
