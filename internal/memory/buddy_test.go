package memory

import (
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/offheap/offheap/internal/testkit/load"
)

// requireHintsLeadToEveryRun checks a buddy that nobody is changing, and returns its free frames.
func requireHintsLeadToEveryRun(t require.TestingT, b *buddy) (free int) {
	for at := b.claimed.nextClear(0, b.frames); at < b.frames; at = b.claimed.nextClear(at, b.frames) {
		n, node := b.claimed.nextSet(at, b.frames)-at, at/leafFrames
		for level := range b.hints {
			require.GreaterOrEqual(t, b.hints[level][node].bound(), min(n, longestRun), "level %d hides the run at %d", level, at)
			node /= fanOut
		}
		free, at = free+n, at+n
	}
	return free
}

type extent struct{ from, to int }

func TestBuddyIsFirstFit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := newBuddy(rapid.IntRange(1, 12*leafFrames).Draw(t, "frames"))
		taken := []extent{{b.frames, b.frames}} // in rising order; the last marks the end
		t.Repeat(map[string]func(*rapid.T){
			"take": func(t *rapid.T) {
				size := rapid.OneOf(rapid.IntRange(1, 70), rapid.IntRange(1, 3*leafFrames)).Draw(t, "size")
				from, ok := b.take(size)
				end := 0
				for i, next := range taken {
					if next.from-end >= size {
						require.True(t, ok)
						require.Equal(t, end, from)
						taken = slices.Insert(taken, i, extent{from, from + size})
						return
					}
					end = next.to
				}
				require.False(t, ok)
			},
			"unclaim": func(t *rapid.T) {
				if i := rapid.IntRange(0, len(taken)-1).Draw(t, "run"); i < len(taken)-1 {
					b.unclaim(taken[i].from, taken[i].to)
					taken = slices.Delete(taken, i, i+1)
				}
			},
			"": func(t *rapid.T) { requireHintsLeadToEveryRun(t, &b) },
		})
	})
}

func TestFailedClaimTakesNothing(t *testing.T) {
	b := newBuddy(2 * leafFrames)
	require.True(t, b.claim(leafFrames+100, leafFrames+101))
	require.False(t, b.claim(10, leafFrames+200))
	require.Equal(t, b.frames-1, requireHintsLeadToEveryRun(t, &b))
}

func TestRaiseDefeatsAnEarlierMeasurement(t *testing.T) {
	var h hint
	h.raise(100)
	stale := h.doubt()
	h.raise(50)
	fresh := h.doubt()
	require.False(t, h.replace(stale, 0))
	require.Equal(t, fresh, h.doubt(), "doubters share one mark")
	require.True(t, h.replace(fresh, 50))
	require.Equal(t, 50, h.bound())
}

func TestBuddyUnderContention(t *testing.T) {
	b := newBuddy(10 * leafFrames)
	owned := make([]atomic.Bool, b.frames)
	setOwned := func(e extent, to bool) {
		for frame := e.from; frame < e.to; frame++ {
			if owned[frame].Swap(to) == to {
				t.Errorf("frame %d has two owners", frame)
				return
			}
		}
	}
	together(func(random *rand.Rand) {
		held := make([]extent, 16)
		release := func(e *extent) {
			setOwned(*e, false)
			b.unclaim(e.from, e.to)
			*e = extent{}
		}
		for round := 0; round < load.Scaled(10_000) && !t.Failed(); round++ {
			e, size := &held[random.IntN(len(held))], 1+anySize(random, 11)
			release(e)
			if from, ok := b.take(size); ok {
				*e = extent{from, from + size}
				setOwned(*e, true)
			}
		}
		for i := range held {
			release(&held[i])
		}
	})
	require.Equal(t, b.frames, requireHintsLeadToEveryRun(t, &b))
}
