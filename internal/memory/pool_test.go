package memory

import (
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit/load"
)

func contentsOf(p *Pool, r run) []byte {
	return p.region(r).memory(int(r.first), int(r.first+r.frames))
}

func idOf(r run) uint64 { return uint64(r.region)<<32 | uint64(r.first) }

// fillPool allocates stamped runs of n frames until the pool is full.
func fillPool(t *testing.T, p *Pool, n int) (runs []run) {
	for {
		r, err := p.alloc(n)
		if err != nil {
			require.ErrorIs(t, err, ErrFull)
			return runs
		}
		stamp(contentsOf(p, r), idOf(r))
		runs = append(runs, r)
	}
}

func freeRuns(t *testing.T, p *Pool, runs ...run) {
	for _, r := range runs {
		assert.True(t, stamped(contentsOf(p, r), idOf(r)), "run %+v was overwritten", r)
		p.free(r)
	}
}

func TestPoolFillsItsCapAtEachLength(t *testing.T) {
	p := newPool(t, frames(60)+1)
	for _, n := range []int{1, 7, 60, 2, 61, 31, 1} {
		runs := fillPool(t, p, n)
		require.Len(t, runs, 60/n)
		require.False(t, p.HasRoom(frames(60%n)+1))
		require.True(t, p.HasRoom(frames(60%n)))
		require.LessOrEqual(t, p.space.Committed(), int64(frames(60)))
		freeRuns(t, p, runs...)
		requireConsistent(t, p)
	}
}

func TestScatteredFramesPayForALongRun(t *testing.T) {
	p := newPool(t, frames(64))
	var kept []run
	for i, r := range fillPool(t, p, 1) {
		if i%2 == 0 {
			kept = append(kept, r)
		} else {
			p.free(r)
		}
	}
	long := fillPool(t, p, 32)
	require.Len(t, long, 1)
	require.EqualValues(t, frames(64), p.space.Committed())
	freeRuns(t, p, append(kept, long...)...)
}

func TestReleaseTakesTheHighestIdleFrames(t *testing.T) {
	p := newPool(t, frames(16))
	runs := fillPool(t, p, 1)
	freeRuns(t, p, runs[:15]...)
	require.Equal(t, frames(15), p.IdleBytes())

	require.Equal(t, frames(3), p.Release(frames(2)+1))
	for i, r := range runs {
		released := i >= 12 && i < 15
		require.Equal(t, released, !p.isCommitted(r), "run %d", i)
		require.Equal(t, released, contentsOf(p, r)[0] == 0, "run %d", i)
	}
	require.Equal(t, frames(12), p.Release(math.MaxInt))
	require.Zero(t, p.Release(math.MaxInt))
	require.EqualValues(t, frames(1), p.space.Committed())
	freeRuns(t, p, runs[15])
}

func TestChargeGivesUpOnlyIdleFrames(t *testing.T) {
	p := newPool(t, frames(8))
	runs := fillPool(t, p, 1)
	freeRuns(t, p, runs[:5]...)
	require.NoError(t, p.Charge(frames(3)))
	require.Equal(t, frames(2), p.IdleBytes())
	require.ErrorIs(t, p.Charge(frames(3)), ErrFull)
	p.space.Refund(frames(3))
	freeRuns(t, p, runs[5:]...)
	requireConsistent(t, p)
}

func TestPoolSurvivesARefusedMapping(t *testing.T) {
	p := newPool(t, frames(64))
	restore := vm.Refuse(func() bool { return true })
	_, err := p.alloc(1)
	restore()
	require.ErrorIs(t, err, ErrFull)
	require.Zero(t, p.space.Committed())
	require.Len(t, fillPool(t, p, 1), 64)
}

func TestPoolReservesLessWhenAddressesAreShort(t *testing.T) {
	p := newPool(t, 0)
	_, err := p.alloc(16)
	require.NoError(t, err)
	mappings := 0
	defer vm.Refuse(func() bool { mappings++; return mappings <= 2 })()
	r, err := p.alloc(1)
	require.NoError(t, err)
	require.Equal(t, 4, p.region(r).frames)
}

func TestPoolHoldsItsCapUnderContention(t *testing.T) {
	const limit = 48
	p := newPool(t, frames(limit))
	stop := load.Repeat(func() { p.Release(frames(4)) })
	var inUse atomic.Int32
	together(func(random *rand.Rand) {
		var held []run
		for round := 0; round < load.Scaled(40_000_000)/vm.PageSize && !t.Failed(); round++ {
			n := 1 + anySize(random, 4)
			r, err := p.alloc(n)
			if err == nil {
				assert.LessOrEqual(t, inUse.Add(r.frames), int32(limit))
				stamp(contentsOf(p, r), idOf(r))
				held = append(held, r)
			} else {
				assert.ErrorIs(t, err, ErrFull)
			}
			if len(held) > 0 && (err != nil || len(held) > 8) {
				inUse.Add(-held[0].frames)
				freeRuns(t, p, held[0])
				held = held[1:]
			}
		}
		for _, r := range held {
			inUse.Add(-r.frames)
			freeRuns(t, p, r)
		}
	})
	stop()
	requireConsistent(t, p)
	require.Len(t, fillPool(t, p, limit), 1)
}
