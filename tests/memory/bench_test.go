//go:build offheap_long

package memory

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/queue"
)

// BenchmarkStoreBySize overwrites keys that hold 128 MiB in all, so that no size has the CPU's
// caches to itself.
func BenchmarkStoreBySize(b *testing.B) {
	for _, size := range []int{256, 1 << 10, 2 << 10, 2<<10 + 1, 8 << 10, 32<<10 - 64, 32 << 10, 128 << 10, 1 << 20, 1<<20 + 1, 4 << 20, 32 << 20} {
		b.Run(fmt.Sprint("size=", size), func(b *testing.B) {
			l := hashMap.under(schemes[0])(b, 0)
			for l.payload < 128<<20 {
				l.add(size)
			}
			b.SetBytes(int64(size))
			for i := 0; b.Loop(); i++ {
				e := l.entries[i%len(l.entries)]
				if err := l.Store(e.key, e.value()); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkDropOldest reports the time of an insert and the removal of the oldest item, at the cap and below it.
func BenchmarkDropOldest(b *testing.B) {
	const limit = 16 << 20
	for _, s := range subjects[:4] {
		for _, atCap := range []bool{false, true} {
			b.Run(fmt.Sprintf("container=%s/at-cap=%t", s.name, atCap), func(b *testing.B) {
				l := s.under(schemes[0])(b, limit)
				for l.add(100) && (atCap || l.payload < limit/2) {
				}
				for b.Loop() {
					if !atCap {
						l.removeOldest()
					}
					for !l.add(100) {
						l.removeOldest()
					}
				}
			})
		}
	}
}

// BenchmarkRefusal stores into a map that really is full.
func BenchmarkRefusal(b *testing.B) {
	for _, s := range maps {
		b.Run(s.name, func(b *testing.B) {
			l := s.under(schemes[0])(b, 128<<20)
			l.fill(100)
			l.fill(4000) // what compaction can still gain
			for b.Loop() {
				if l.Store(1<<40, pattern[:4000]) == nil {
					b.Fatal("the map was not full")
				}
			}
		})
	}
}

// BenchmarkDropOldestTogether has 32 producers that each make room in a full queue by dropping its oldest item.
func BenchmarkDropOldestTogether(b *testing.B) {
	const producers, limit, size = 32, 4 << 20, 100
	for name, full := range map[string]offheap.Option{"items": offheap.WithMaxItems(limit / size), "bytes": offheap.WithMaxBytes(limit)} {
		b.Run("limit="+name, func(b *testing.B) {
			q, err := queue.New[[]byte](full)
			require.NoError(b, err)
			defer q.Close()
			for q.Enqueue(pattern[:size]) == nil {
			}
			b.SetParallelism(max(producers/runtime.GOMAXPROCS(0), 1))
			b.ResetTimer()
			b.RunParallel(func(events *testing.PB) {
				for events.Next() {
					for q.Enqueue(pattern[:size]) != nil {
						q.Dequeue()
					}
				}
			})
		})
	}
}
