//go:build offheap_long

package memory

import (
	"fmt"
	"testing"
	"time"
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

// BenchmarkLongestCompactingStore fills a map to its cap, deletes a random 60%, and fills it again
// with values of 4,000 bytes, for which it must move nearly all that is left.
func BenchmarkLongestCompactingStore(b *testing.B) {
	for _, s := range maps {
		for _, millions := range []int{1, 10} {
			b.Run(fmt.Sprintf("map=%s/entries=%dM", s.name, millions), func(b *testing.B) {
				var longest time.Duration
				for b.Loop() {
					l := s.under(schemes[0])(b, millions*135e6)
					l.keep(l.fill(100) * 4 / 10)
					for fits := true; fits; {
						e := entry{l.nextKey, 4000}
						began := time.Now()
						fits = l.Store(e.key, e.value()) == nil
						longest, l.nextKey = max(longest, time.Since(began)), l.nextKey+1
					}
					b.ReportMetric(float64(l.Stats().LiveBytes)/l.mapped(), "live/cap")
					l.Close()
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(longest.Seconds()*1000, "longest-ms")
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
