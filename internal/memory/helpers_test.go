package memory

import (
	"bytes"
	"math/rand/v2"
	"sync"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/vm"
)

// frames returns the size of so many frames.
func frames(n int) int { return n * vm.PageSize }

// anySize returns less than 1<<maxOrder, with each order about as likely.
func anySize(random *rand.Rand, maxOrder int) int { return random.IntN(1 << random.IntN(maxOrder+1)) }

// A cleaner is a test of package testing or of rapid.
type cleaner interface {
	require.TestingT
	Cleanup(func())
}

func newSpace(t require.TestingT, maxBytes int) *Space {
	space, err := NewSpace(int64(maxBytes))
	require.NoError(t, err)
	return space
}

// newPool returns a pool with a space of its own, which must be empty again once it is closed.
func newPool(t cleaner, maxBytes int) *Pool {
	p := NewPool(newSpace(t, maxBytes))
	t.Cleanup(func() {
		p.Close()
		require.Zero(t, p.space.Committed(), "bytes left committed")
	})
	return p
}

// requireConsistent checks the counts of a pool that nobody is changing against its bitmaps.
func requireConsistent(t require.TestingT, p *Pool) {
	used, committed := 0, 0
	for _, r := range *p.regions.Load() {
		used += r.frames - requireHintsLeadToEveryRun(t, &r.buddy)
		committed += r.committed.count(0, r.frames)
	}
	require.Equal(t, frames(used), p.UsedBytes())
	require.Equal(t, frames(committed-used), p.IdleBytes())
	require.EqualValues(t, frames(committed), p.space.Committed())
}

// stampOf is never zero, so that a frame wrongly released shows.
func stampOf(id uint64) byte { return byte(id*0x9e3779b97f4a7c15>>56) | 1 }

// stamp fills data with a byte that depends on id.
func stamp(data []byte, id uint64) {
	if len(data) > 0 {
		data[0] = stampOf(id)
	}
	for n := 1; n < len(data); n *= 2 {
		copy(data[n:], data[:n])
	}
}

func stamped(data []byte, id uint64) bool { return bytes.Count(data, []byte{stampOf(id)}) == len(data) }

// together runs work on four goroutines, and waits for them.
func together(work func(*rand.Rand)) {
	var workers sync.WaitGroup
	for seed := range uint64(4) {
		workers.Go(func() { work(rand.New(rand.NewPCG(seed, 0))) })
	}
	workers.Wait()
}
