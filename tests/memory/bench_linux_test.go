//go:build offheap_long

package memory

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/offheap/offheap/internal/testkit"
)

// BenchmarkLongestCompactingStore fills a map to its cap, deletes a random 60%, and fills it again
// with values of 4,000 bytes, for which it must move nearly all that is left. It times each Store in the CPU
// time of its thread. A virtual machine's own stalls can count as that, so it also reports the 99.99th percentile.
func BenchmarkLongestCompactingStore(b *testing.B) {
	for _, s := range maps {
		for _, millions := range []int{1, 10} {
			b.Run(fmt.Sprintf("map=%s/entries=%dM", s.name, millions), func(b *testing.B) {
				runtime.LockOSThread()
				defer runtime.UnlockOSThread()
				defer debug.SetGCPercent(debug.SetGCPercent(-1)) // the benchmark's own heap is large
				var times []time.Duration
				var mostMoves int64
				for b.Loop() {
					l := s.under(schemes[0])(b, millions*140e6)
					l.keep(l.fill(100) * 4 / 10)
					for fits := true; fits; l.nextKey++ {
						moves, began := l.Stats().Moves, testkit.ThreadTime()
						fits = l.Store(l.nextKey, entry{l.nextKey, 4000}.value()) == nil
						times, mostMoves = append(times, testkit.ThreadTime()-began), max(mostMoves, l.Stats().Moves-moves)
					}
					b.ReportMetric(float64(l.Stats().LiveBytes)/float64(l.Stats().MaxBytes), "live/cap")
					l.Close()
				}
				slices.Sort(times)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(times[len(times)-1].Seconds()*1000, "longest-ms")
				b.ReportMetric(times[len(times)*9999/10000].Seconds()*1000, "p99.99-ms")
				b.ReportMetric(float64(mostMoves), "most-moves")
			})
		}
	}
}
