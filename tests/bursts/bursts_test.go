//go:build offheap_long

package bursts

import (
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
)

var schemes = []reclaim.Scheme{hazard.Scheme(), refcount.Scheme(), refcount.Deferred(), epoch.Scheme()}

// A service is a map whose values all have one size.
type service struct {
	*hashmap.Map[int, []byte]
	keys  int
	value []byte
}

func newService(t testing.TB, scheme reclaim.Scheme, keys, valueSize int, opts ...offheap.Option) *service {
	if offheap.Platform().Build != "normal" || testing.Short() {
		t.Skip("measures the Go heap, and runs thousands of goroutines")
	}
	m, err := hashmap.New[int, []byte](append(opts, offheap.WithScheme(scheme))...)
	require.NoError(t, err)
	s := &service{m, keys, make([]byte, valueSize)}
	t.Cleanup(s.drop)
	s.store(keys)
	return s
}

func (s *service) store(times int) {
	for i := range times {
		if err := s.Store(i%s.keys, s.value); err != nil {
			panic(err)
		}
	}
}

func together(n int, work func()) {
	var workers sync.WaitGroup
	for range n {
		workers.Go(work)
	}
	workers.Wait()
}

// blockInView has n callbacks open at once, as slow clients would.
func (s *service) blockInView(n int) {
	var inside sync.WaitGroup
	inside.Add(n)
	together(n, func() { s.View(0, func([]byte) { inside.Done(); inside.Wait() }) })
}

// loadFor has n goroutines copy values out. The collector parks many of them in mid-copy.
func (s *service) loadFor(n int, d time.Duration) {
	end := time.Now().Add(d)
	together(n, func() {
		for i := 0; i%64 != 0 || time.Now().Before(end); i++ {
			s.Load(i % s.keys)
		}
	})
}

// goHeapOf returns what closing and dropping the map takes off the Go heap. That leaves out
// what the runtime keeps of a burst's goroutines.
func (s *service) goHeapOf() int64 {
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := live()
	s.drop()
	return before - live()
}

func (s *service) drop() {
	if s.Map != nil {
		s.Close()
		s.Map = nil
	}
}

func TestBurstLeavesLittleOnTheGoHeap(t *testing.T) {
	for _, scheme := range schemes {
		t.Run(scheme.Traits().Name, func(t *testing.T) {
			s := newService(t, scheme, 1000, 100)
			s.blockInView(10_000)
			s.store(20_000)
			require.Less(t, s.goHeapOf(), int64(256<<10))
		})
	}
}

// BenchmarkAfterBurst reports the time of Store and Len after a burst over their time before.
func BenchmarkAfterBurst(b *testing.B) {
	bursts := map[string]func(*service){
		"views": func(s *service) { s.blockInView(10_000) },
		"loads": func(s *service) { s.loadFor(5000, 2*time.Second) },
	}
	for _, name := range []string{"views", "loads"} {
		for _, scheme := range schemes {
			b.Run("burst="+name+"/scheme="+scheme.Traits().Name, func(b *testing.B) {
				// The two maps take turns, so that the machine's drift cancels.
				calm, hit := newService(b, scheme, 1000, 1000), newService(b, scheme, 1000, 1000)
				bursts[name](hit)
				var stores, lens [2]time.Duration
				for b.Loop() {
					for i, s := range []*service{calm, hit} {
						began := time.Now()
						s.store(10_000)
						stored := time.Now()
						for range 1000 {
							s.Len()
						}
						stores[i], lens[i] = stores[i]+stored.Sub(began), lens[i]+time.Since(stored)
					}
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(float64(stores[1])/float64(stores[0]), "Store-after/before")
				b.ReportMetric(float64(lens[1])/float64(lens[0]), "Len-after/before")
				b.ReportMetric(float64(hit.goHeapOf())/1024, "go-heap-KiB")
			})
		}
	}
}

// BenchmarkSmallBusyMap overwrites a map of 10 KB from 64 goroutines. Mapped memory is an upper
// bound on what is resident. It needs some millions of stores: with fewer, each goroutine ends
// before it is preempted, and the map never has more than a few guards.
func BenchmarkSmallBusyMap(b *testing.B) {
	for name, processors := range map[string]int{"2": 2, "64": 64} {
		for _, scheme := range schemes {
			b.Run("processors="+name+"/scheme="+scheme.Traits().Name, func(b *testing.B) {
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(processors))
				s := newService(b, scheme, 100, 100)
				together(64, func() { s.store(b.N / 64) })
				b.StopTimer()
				b.ReportMetric(float64(s.Stats().MappedBytes)/1024, "mapped-KiB")
				b.ReportMetric(float64(s.goHeapOf())/1024, "go-heap-KiB")
			})
		}
	}
}

// openView leaves a callback open on a key until the channel is closed.
func (s *service) openView(key int, open *sync.WaitGroup, release <-chan struct{}) {
	inside := make(chan struct{})
	open.Go(func() { s.View(key, func([]byte) { close(inside); <-release }) })
	<-inside
}

// BenchmarkFullDuringBurst fills a map and goes on storing, while 3,000 callbacks are open. Another 500 guards are idle, each with
// garbage that those callbacks pin.
func BenchmarkFullDuringBurst(b *testing.B) {
	const readers, idle = 3000, 500
	for _, scheme := range schemes {
		b.Run("scheme="+scheme.Traits().Name, func(b *testing.B) {
			s := newService(b, scheme, readers, 1000, offheap.WithMaxBytes(8<<20))
			var reading, writing sync.WaitGroup
			endReads, endWrites := make(chan struct{}), make(chan struct{})
			defer reading.Wait()
			defer close(endReads)
			for key := range readers {
				s.openView(key, &reading, endReads)
			}
			for key := range idle {
				s.Delete(key)
				s.Reclaim()
				s.openView(readers-1, &writing, endWrites) // takes the guard that has the garbage, so the next Delete gets a new one
			}
			close(endWrites)
			writing.Wait()

			var longest time.Duration
			for key, large := readers, make([]byte, 64<<10); b.Loop(); key++ {
				began := time.Now()
				if err := s.Store(key, large); err != nil {
					require.ErrorIs(b, err, offheap.ErrFull)
				}
				longest = max(longest, time.Since(began))
			}
			require.NotZero(b, s.Stats().Refusals, "too few Stores to fill the map")
			b.ReportMetric(longest.Seconds()*1000, "longest-ms")
		})
	}
}
