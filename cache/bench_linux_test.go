//go:build offheap_long

package cache

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/testkit"
)

// BenchmarkLongestStore fills a cache, reads every entry, and then stores and reads half as many new keys. It times each
// Store in the CPU time of its thread. A virtual machine's own stalls can count as that, so it also reports the time that
// only ten Stores exceed.
func BenchmarkLongestStore(b *testing.B) {
	for _, mebibytes := range []int{128, 4096} {
		for _, size := range []int{16, 1000} {
			b.Run(fmt.Sprintf("budget=%dMiB/value=%d", mebibytes, size), func(b *testing.B) {
				runtime.LockOSThread()
				defer runtime.UnlockOSThread()
				defer debug.SetGCPercent(debug.SetGCPercent(-1))
				var slow []time.Duration
				for b.Loop() {
					c, keys := open[int, []byte](b, mebibytes<<20), 0
					for ; keys%1024 != 0 || c.Counters().Evictions == 0; keys++ {
						_ = c.Store(keys, valueOf(keys, size)) // the loop below checks
					}
					for key := range keys {
						c.View(key, func([]byte) {})
					}
					for key := keys; key < keys+min(keys/2, 5e6); key++ {
						began := testkit.ThreadTime()
						err := c.Store(key, valueOf(key, size))
						if took := testkit.ThreadTime() - began; took > 10*time.Microsecond || err != nil {
							require.NoError(b, err)
							slow = append(slow, took)
						}
						c.View(key, func([]byte) {})
					}
					c.Close()
				}
				slices.Sort(slow)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(slow[len(slow)-1].Seconds()*1000, "longest-ms")
				b.ReportMetric(slow[max(len(slow)-11, 0)].Seconds()*1000, "eleventh-ms")
			})
		}
	}
}

// BenchmarkLifetime reports the time of a Store with a lifetime over that of one without. The two take turns.
func BenchmarkLifetime(b *testing.B) {
	for _, w := range []struct{ mebibytes, keys, size int }{{4, 1000, 1024}, {64, 100_000, 100}, {128, 1 << 40, 100}, {1, 1 << 40, 100}} {
		b.Run(fmt.Sprintf("budget=%dMiB/keys=%d/value=%d", w.mebibytes, w.keys, w.size), func(b *testing.B) {
			caches := [2]*Cache[int, []byte]{open[int, []byte](b, w.mebibytes<<20), open[int, []byte](b, w.mebibytes<<20)}
			store := func(which, count int) float64 {
				began := time.Now()
				for range count {
					key := rand.IntN(w.keys)
					if err := caches[which].StoreFor(key, valueOf(key, w.size), time.Duration(which)*time.Hour); err != nil {
						b.Fatal(err)
					}
				}
				return float64(time.Since(began)) / float64(count)
			}
			store(0, 1_500_000)
			store(1, 1_500_000)
			var ratios, extra []float64
			for b.Loop() {
				without, with := store(0, 50_000), store(1, 50_000)
				ratios, extra = append(ratios, with/without), append(extra, with-without)
			}
			slices.Sort(ratios)
			slices.Sort(extra)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(ratios[len(ratios)/2], "ratio")
			b.ReportMetric(extra[len(extra)/2], "extra-ns")
		})
	}
}
