package cache

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
)

func open[K comparable, V any](t testkit.T, budget int, opts ...offheap.Option) *Cache[K, V] {
	return testkit.Open(t, func(opts ...offheap.Option) (*Cache[K, V], error) { return New[K, V](int64(budget), opts...) }, opts...)
}

// mebibytes returns a budget of so many times 256 pages.
func mebibytes(n int) int { return n * 256 * vm.PageSize }

func needFastBuild(t *testing.T) {
	if step.Debug || step.Race || testing.Short() || vm.PageSize > 4096 {
		t.Skip("writes its budget many times over")
	}
}

// pattern has each value at an offset that depends on its key.
var pattern = func() []byte {
	bytes := make([]byte, 9<<20)
	for i := range 1 << 16 {
		bytes[i] = byte(i * i >> 3)
	}
	for n := 1 << 16; n < len(bytes); n *= 2 {
		copy(bytes[n:], bytes[:n])
	}
	return bytes
}()

func valueOf(key, size int) []byte { return pattern[key%251:][:size] }

// A blobs is a cache whose values are checked whenever they are found.
type blobs struct {
	*Cache[int, []byte]
	t *testing.T
}

func openBlobs(t *testing.T, budget int, opts ...offheap.Option) blobs {
	return blobs{open[int, []byte](t, budget, opts...), t}
}

func (b blobs) put(from, to, size int) {
	for key := from; key < to; key++ {
		if err := b.Store(key, valueOf(key, size)); err != nil {
			require.NoError(b.t, err, "key %d, of %d bytes, with %+v", key, size, b.Stats())
		}
	}
}

func (b blobs) get(key int) bool {
	return b.View(key, func(v []byte) {
		if string(v) != string(valueOf(key, len(v))) {
			b.t.Errorf("key %d has a damaged value", key)
		}
	})
}

// share returns the part of some keys that is present.
func (b blobs) share(from, to int) float64 {
	found := 0
	for key := from; key < to; key++ {
		if b.get(key) {
			found++
		}
	}
	return float64(found) / float64(to-from)
}

func (b blobs) payload() (bytes int) {
	b.DeleteFunc(func(_ int, v []byte) bool { bytes += 8 + len(v); return false })
	return bytes
}

// requireBalanced empties a cache, and checks that all its sums return to zero.
func requireBalanced[K comparable, V any](t require.TestingT, c *Cache[K, V]) {
	c.Clear()
	c.Reclaim()
	stats := c.Stats()
	require.Equal(t, []int64{0, 0, 0}, []int64{stats.InUse, stats.Unreclaimed, stats.LiveBytes})
	require.Equal(t, []int{0, 0, 0, 0}, []int{c.Len(), c.log.cost(), int(c.log.ring.occupied.Load()), int(c.log.tally.sum(deadBytes))})
}
