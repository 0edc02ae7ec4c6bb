package reclaim_test

import (
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

func guards(d *reclaim.Domain) (n int) {
	for range d.Guards() {
		n++
	}
	return n
}

// burst allocates n nodes and retires them, an operation each.
func burst(t *testing.T, d *reclaim.Domain, n int) {
	nodes := make([]tagged.Word, n)
	for i := range nodes {
		g := d.Enter()
		var err error
		nodes[i], _, err = g.Alloc(0, 0)
		assert.NoError(t, err)
		g.Leave()
	}
	for _, w := range nodes {
		g := d.Enter()
		g.Retire(w)
		g.Leave()
	}
}

// beside runs work over and over, until upkeep has run so many times.
func beside(rounds int, upkeep, work func()) {
	var done atomic.Bool
	testkit.Together(2, func(worker int) {
		for i := 0; worker == 0 && i < rounds; i++ {
			upkeep()
			runtime.Gosched()
		}
		for worker == 1 && !done.Load() {
			work()
			runtime.Gosched()
		}
		done.Store(true)
	})
}

func TestReclaimBesideWorkAddsFewGuards(t *testing.T) {
	d := open(t)
	beside(testkit.Scale(3000), d.Reclaim, func() { burst(t, d, 50) })
	// Each processor may need one for each goroutine, and one while it is borrowed.
	assert.LessOrEqual(t, guards(d), 4*runtime.GOMAXPROCS(0))
}

func TestLongOperationsReuseTheirGuards(t *testing.T) {
	const atOnce = 100
	d := open(t)
	for range 50 {
		var held [atOnce]*reclaim.Guard
		for i := range held {
			held[i] = d.EnterLong()
		}
		for _, g := range held {
			g.Leave()
		}
	}
	// Without reuse there would be 5,000. Each processor that the goroutine visits may keep two attached.
	assert.LessOrEqual(t, guards(d), 2*atOnce+2*runtime.GOMAXPROCS(0))
}

func TestTrimBesideBurstsKeepsMappedMemoryBounded(t *testing.T) {
	const nodes, size = 10_000, 40
	d := open(t)
	beside(testkit.Scale(100), d.Trim, func() { burst(t, d, nodes) })
	assert.Less(t, d.Stats().MappedBytes, int64(12*nodes*size))
}

func TestFirstInsertsShareTheOnlyPage(t *testing.T) {
	// Without the wait for the goroutine that is mapping, one round in 25 has a refusal.
	testkit.BePatient(t)
	rounds := testkit.Scale(2000)
	var refused atomic.Int32
	for range rounds {
		d := open(t, offheap.WithMaxBytes(int64(offheap.Platform().PageSize)))
		var ready atomic.Int32
		testkit.Together(2, func(int) {
			ready.Add(1)
			for i := 0; ready.Load() < 2 && i < 20_000; i++ {
			}
			g := d.Enter()
			defer g.Leave()
			_, _, err := g.Alloc(0, 0)
			for err != nil && g.Restart() {
				_, _, err = g.Alloc(0, 0)
			}
			if err != nil {
				refused.Add(1)
			}
		})
		d.Close()
	}
	assert.Zero(t, refused.Load())
}
