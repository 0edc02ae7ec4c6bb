package asm

import (
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/step"
)

func TestPairSwapsOnlyWhenBothWordsMatch(t *testing.T) { checkSwaps(t) }
func TestPairIsNeverTorn(t *testing.T)                 { checkNeverTorn(t) }

func checkSwaps(t *testing.T) {
	const a, b = 0x1111_2222_3333_4444, 0x5555_6666_7777_8888
	p := NewPair()
	swap := func(oldLo, oldHi, newLo, newHi uint64) []any {
		lo, hi, swapped := p.CompareAndSwap(oldLo, oldHi, newLo, newHi)
		return []any{[2]uint64{lo, hi}, swapped}
	}
	require.Equal(t, []any{[2]uint64{}, true}, swap(0, 0, a, b))
	for _, old := range [][2]uint64{{0, 0}, {b, a}, {a, b ^ 1}, {a ^ 1, b}, {a, b ^ 1<<63}, {a ^ 1<<63, b}} {
		require.Equal(t, []any{[2]uint64{a, b}, false}, swap(old[0], old[1], 1, 2))
	}
	lo, hi := p.Load()
	require.Equal(t, [2]uint64{a, b}, [2]uint64{lo, hi})
}

// checkNeverTorn has writers count up in (x, ^x), and checks every pair that a
// load or a swap reports.
func checkNeverTorn(t *testing.T) {
	const workers = 4
	rounds := 200_000
	if testing.Short() || step.Race {
		rounds /= 10
	}
	p := NewPair()
	p.CompareAndSwap(0, 0, 0, ^uint64(0))
	var torn, swaps atomic.Uint64
	check := func(lo, hi uint64) {
		if hi != ^lo {
			torn.Add(1)
		}
	}
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			won := uint64(0)
			for range rounds {
				x, hi := p.Load()
				check(x, hi)
				lo, hi, swapped := p.CompareAndSwap(x, ^x, x+1, ^(x + 1))
				check(lo, hi)
				if swapped {
					won++
				}
				lo, hi, _ = p.CompareAndSwap(1, 1, 2, 2) // always fails
				check(lo, hi)
			}
			swaps.Add(won)
		})
	}
	group.Wait()
	require.Zero(t, torn.Load())
	count, _ := p.Load()
	require.Equal(t, swaps.Load(), count)
}

func TestMisplacedPairPanics(t *testing.T) {
	misaligned := (*Pair)(unsafe.Add(unsafe.Pointer(NewPair()), 8))
	const message = "asm: misaligned Pair: 128-bit atomics need a 16-byte boundary"
	require.PanicsWithValue(t, message, func() { misaligned.Load() })
	require.PanicsWithValue(t, message, func() { misaligned.CompareAndSwap(0, 0, 1, 1) })
	require.Panics(t, func() { (*Pair)(nil).Load() })
}

func TestNewPairStartsACacheLine(t *testing.T) {
	for range 100 {
		require.Zero(t, uintptr(unsafe.Pointer(NewPair()))%cacheline.Size)
	}
}

// The race detector fails this test unless a Pair tells it what it orders.
func TestPairPublishesEarlierWrites(t *testing.T) {
	p, message := NewPair(), ""
	go func() {
		message = "written first"
		p.CompareAndSwap(0, 0, 1, 1)
	}()
	for lo, _ := p.Load(); lo == 0; lo, _ = p.Load() {
		step.Wait()
	}
	require.Equal(t, "written first", message)
}

func TestBackoffDoublesUpToItsBound(t *testing.T) {
	var b Backoff
	for i := range 10 {
		b.Wait()
		require.Equal(t, min(firstSpins<<i, mostSpins), b.spins)
	}
}
