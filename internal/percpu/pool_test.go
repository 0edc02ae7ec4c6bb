package percpu

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/step"
)

type state struct {
	local Local[state]
	inUse atomic.Bool
	uses  int // plain, so that the race detector checks each handover

	notified int
}

type testPool struct {
	Pool[state]
	t         testing.TB
	keep      bool // refuse to let unused locals go
	destroyed atomic.Int32
	created   atomic.Int32
}

func newPool(t testing.TB, eager bool) *testPool {
	p := &testPool{t: t}
	p.Init(Hooks[state]{
		New: func() (*state, *Local[state]) {
			p.created.Add(1)
			s := new(state)
			return s, &s.local
		},
		Notified: func(s *state) { s.notified++ },
		Shrink:   func(s *state) { s.local.RemoveUnused(func(s *state, _ bool) bool { p.use(s); return !p.keep }) },
		Destroy:  func() { p.destroyed.Add(1) },
	}, eager)
	return p
}

// use checks that the caller has s to itself, in a pool that is not destroyed.
func (p *testPool) use(s *state) {
	if s.inUse.Swap(true) {
		p.t.Error("two goroutines share a local")
	}
	if s.uses++; s.uses%64 == 0 {
		runtime.Gosched() // leaves the processor with its local active
	}
	if p.destroyed.Load() != 0 {
		p.t.Error("destroyed while a local was active")
	}
	s.inUse.Store(false)
}

func everyOne(*state) bool { return true }

// operate counts one operation. It reports false once the pool is closed.
func (p *testPool) operate(borrow bool) bool {
	s := p.Acquire()
	if s == nil {
		return false
	}
	p.use(s)
	s.local.Counters[0].Add(1)
	if borrow {
		s.local.BorrowEach(everyOne, p.use)
	}
	s.local.Release()
	return true
}

// burst has n operations running at once.
func (p *testPool) burst(n int) {
	held := make(map[*state]bool)
	for range n {
		s := p.Acquire()
		s.local.Counters[0].Add(1)
		held[s] = true
	}
	require.Len(p.t, held, n)
	for s := range held {
		s.local.Release()
	}
}

func useOneProcessor(t *testing.T) {
	before := runtime.GOMAXPROCS(1)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

func scaled(n int) int {
	if testing.Short() || step.Race {
		return n / 10
	}
	return n
}

func TestOneProcessorKeepsOneLocal(t *testing.T) {
	useOneProcessor(t)
	p := newPool(t, false)
	for range 20_000 {
		p.operate(false)
	}
	require.EqualValues(t, 1, p.created.Load())
}

func TestModestNestingReusesItsLocals(t *testing.T) {
	useOneProcessor(t)
	p := newPool(t, false)
	for range 1000 {
		p.burst(fewSpares)
	}
	require.EqualValues(t, fewSpares, p.created.Load())
}

func TestLocalsOfABurstAreRemovedAndTheirCountsKept(t *testing.T) {
	useOneProcessor(t)
	p := newPool(t, false)
	const burst, afterwards = 10_000, 10_000
	p.burst(burst)
	require.LessOrEqual(t, p.Len(), fewSpares+3, "as the burst ends")
	for range afterwards {
		p.operate(false)
	}
	require.Equal(t, 1, p.Len(), "after ordinary use")
	require.EqualValues(t, burst+afterwards, p.Sum(0))
}

func TestLocalsThatMayNotGoAreReusedAndRemovedLater(t *testing.T) {
	useOneProcessor(t)
	p := newPool(t, false)
	const burst = 1000
	p.keep = true
	for range 10 {
		p.burst(burst)
	}
	require.LessOrEqual(t, p.Len(), 2*burst)
	require.Len(t, slices.Collect(p.All()), p.Len())
	p.keep = false
	for range 40_000 {
		p.operate(false)
	}
	require.Equal(t, 1, p.Len())
}

func TestLongOperationLeavesTheFirstLocal(t *testing.T) {
	useOneProcessor(t)
	p := newPool(t, false)
	first := p.Acquire()
	first.local.Release()
	require.NotSame(t, first, p.AcquireLong())
	require.NotSame(t, first, p.AcquireLong())
	require.Same(t, first, p.Acquire())
}

func TestNotifiedRunsOnceForNewAndNotifiedLocals(t *testing.T) {
	useOneProcessor(t)
	p := newPool(t, false)
	s := p.Acquire()
	s.local.Release()
	p.operate(false)
	require.Equal(t, 1, s.notified)
	p.NotifyAll()
	p.operate(false)
	p.operate(false)
	require.Equal(t, 2, s.notified)
}

func TestSequencesTellOperationsApart(t *testing.T) {
	l, releases := &newPool(t, false).Acquire().local, 0
	l.OnRelease(func() { releases++ })
	first := l.OwnSequence()
	l.Renew()
	require.True(t, l.Sequence().Active())
	require.NotEqual(t, first, l.Sequence())
	l.Release()
	require.False(t, l.Sequence().Active())
	require.Equal(t, 1, releases)
	require.Panics(t, l.Release)
}

func TestAfterReleaseRunsOnceWhenTheLocalIsIdle(t *testing.T) {
	p, calls := newPool(t, false), 0
	l := &p.Acquire().local
	l.OnRelease(func() { l.OnRelease(nil) })
	l.AfterRelease(func() {
		require.False(t, l.Sequence().Active())
		calls++
	})
	l.Release()
	require.Zero(t, l.flags.Load()&hooked)
	p.Acquire().local.Release()
	require.Equal(t, 1, calls)
}

func TestSequenceDoesNotRepeatAfterTwoBillionOperations(t *testing.T) {
	l := &newPool(t, false).Acquire().local
	first := l.OwnSequence()
	l.sequence += 2 * (1<<31 - 1)
	l.Renew()
	require.NotEqual(t, first, l.OwnSequence())
}

func TestOnlyIdleLocalsAreBorrowed(t *testing.T) {
	useOneProcessor(t)
	p := newPool(t, false)
	own, active, idle := p.Acquire(), p.Acquire(), p.Acquire()
	idle.local.Release()
	var borrowed []*state
	all := own.local.BorrowEach(everyOne, func(s *state) {
		borrowed = append(borrowed, s)
		other := p.Acquire()
		require.NotSame(t, s, other)
		other.local.Release()
	})
	require.False(t, all)
	require.Len(t, borrowed, 1)
	require.Same(t, idle, borrowed[0])
	active.local.Release()
	require.True(t, own.local.BorrowEach(everyOne, p.use))
}

func TestLocalsStayPrivateAsTheyAndProcessorsComeAndGo(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, eager := range []bool{false, true} {
		p := newPool(t, eager)
		const goroutines = 16
		rounds := scaled(25_000)
		var workers sync.WaitGroup
		for worker := range goroutines {
			workers.Go(func() {
				for round := range rounds {
					p.operate(round%500 == 0)
					if worker == 0 && round%1000 == 0 {
						runtime.GOMAXPROCS([]int{2, 2*runtime.NumCPU() + 1, 1, 3}[round/1000%4])
					}
				}
			})
		}
		workers.Wait()
		for s := range p.All() {
			require.False(t, s.local.Sequence().Active())
		}
		require.EqualValues(t, goroutines*rounds, p.Sum(0))
	}
}

func TestSumNeverFallsWhileLocalsAreRemoved(t *testing.T) {
	p := newPool(t, true)
	var done atomic.Bool
	var reader sync.WaitGroup
	reader.Go(func() {
		for last := int64(0); !done.Load(); runtime.Gosched() {
			sum := p.Sum(0)
			assert.GreaterOrEqual(t, sum, last)
			last = sum
		}
	})
	for range scaled(2000) {
		p.burst(5)
	}
	done.Store(true)
	reader.Wait()
}

func TestLastToReleaseDestroys(t *testing.T) {
	p := newPool(t, false)
	first, second := p.Acquire(), p.Acquire()
	p.Close()
	require.True(t, p.Closed())
	require.Nil(t, p.Acquire())
	require.Nil(t, p.AcquireLong())
	first.local.Release()
	require.Zero(t, p.destroyed.Load())
	second.local.Release()
	require.EqualValues(t, 1, p.destroyed.Load())
	p.Close()
	require.EqualValues(t, 1, p.destroyed.Load())
}

func TestCloseRacesWithOperations(t *testing.T) {
	for round := range scaled(3000) {
		p := newPool(t, round%2 == 0)
		var workers sync.WaitGroup
		for worker := range 3 + round%4 {
			workers.Go(func() {
				for n := 0; p.operate(n%50 == 49); n++ {
					if worker < 2 && n == round%200 {
						p.Close()
						assert.Nil(t, p.Acquire())
					}
				}
			})
		}
		workers.Wait()
		require.EqualValues(t, 1, p.destroyed.Load())
	}
}

func BenchmarkAcquireRelease(b *testing.B) {
	p := newPool(b, false)
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			p.Acquire().local.Release()
		}
	})
}

// The hook uses the local, so nobody else may be able to acquire that yet.
func TestTickShrinksWhileItsLocalIsActive(t *testing.T) {
	p, shrinks := newPool(t, false), 0
	p.hooks.Shrink = func(s *state) {
		require.True(t, s.local.Sequence().Active())
		shrinks++
	}
	for shrinks == 0 {
		p.operate(false)
	}
}
