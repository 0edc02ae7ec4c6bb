package skiplist

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"runtime/debug"
	"testing"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
)

func benchEachScheme(b *testing.B, run func(b *testing.B, m *Map[int, int])) {
	for _, scheme := range testkit.Schemes() {
		b.Run("scheme="+scheme.Traits().Name, func(b *testing.B) {
			run(b, opened(New[int, int](offheap.WithScheme(scheme)))(b))
		})
	}
}

// BenchmarkMixed keeps a map at half of its keys, with as many stores as deletes.
func BenchmarkMixed(b *testing.B) {
	for _, size := range []int{1000, 1000000} {
		b.Run(fmt.Sprint("size=", size), func(b *testing.B) {
			benchEachScheme(b, func(b *testing.B, m *Map[int, int]) {
				for _, key := range rand.Perm(2 * size)[:size] {
					_ = m.Store(key, key)
				}
				for _, reads := range []int{100, 90, 50} {
					b.Run(fmt.Sprint("reads=", reads), func(b *testing.B) {
						b.RunParallel(func(pb *testing.PB) {
							for pb.Next() {
								switch key, draw := rand.IntN(2*size), rand.IntN(200); {
								case draw < 2*reads:
									m.Load(key)
								case draw%2 == 0:
									_ = m.Store(key, key)
								default:
									m.Delete(key)
								}
							}
						})
					})
				}
			})
		})
	}
}

// BenchmarkPopMin pops the least key and stores it again some way further on.
func BenchmarkPopMin(b *testing.B) {
	benchEachScheme(b, func(b *testing.B, m *Map[int, int]) {
		filled(b, m, 1000)
		b.RunParallel(func(pb *testing.PB) {
			for pb.Next() {
				key, _, _ := m.PopMin()
				for taken := true; taken; {
					_, taken, _ = m.LoadOrStore(key+rand.IntN(1<<20), 0)
				}
			}
		})
	})
}

func BenchmarkIterate(b *testing.B) {
	const size = 10000
	benchEachScheme(b, func(b *testing.B, m *Map[int, int]) {
		filled(b, m, size)
		for name, entries := range map[string]iter.Seq2[int, int]{"All": m.All(), "Backward": m.Backward()} {
			b.Run(name, func(b *testing.B) {
				for b.Loop() {
					for range entries {
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*size), "ns/entry")
			})
		}
	})
}

// BenchmarkTrim reports what ten million entries keep resident, and how much of
// that Trim returns once they are deleted.
func BenchmarkTrim(b *testing.B) {
	const size = 10000000
	benchEachScheme(b, func(b *testing.B, m *Map[int, int]) {
		empty := residentBytes(b)
		for b.Loop() {
			filled(b, m, size)
			full := residentBytes(b)
			m.Clear()
			m.Trim()
			b.ReportMetric((full-empty)/size, "resident-B/entry")
			b.ReportMetric(100*(full-residentBytes(b))/(full-empty), "%returned")
		}
	})
}

func residentBytes(b *testing.B) float64 {
	debug.FreeOSMemory()
	_, resident, err := vm.ProcessSize()
	if err != nil {
		b.Skip("cannot read the resident size: ", err)
	}
	return float64(resident)
}
