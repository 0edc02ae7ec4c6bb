package skiplist

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/tagged"
)

// watchedScheme is reference counting, with a call before each swap of a link.
type watchedScheme struct {
	reclaim.Scheme
	beforeSwap func()
}

type countingAgent interface {
	reclaim.Agent
	reclaim.Protector
	reclaim.Leaver
	reclaim.Initializer
	reclaim.LinkCounter
}

type watchedAgent struct {
	countingAgent
	beforeSwap func()
}

func (s watchedScheme) Attach(d *reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	newAgent := s.Scheme.Attach(d)
	return func(g *reclaim.Guard) reclaim.Agent { return watchedAgent{newAgent(g).(countingAgent), s.beforeSwap} }
}

func (a watchedAgent) CompareAndSwap(link *tagged.Cell, old, next tagged.Word) bool {
	a.beforeSwap()
	return a.countingAgent.CompareAndSwap(link, old, next)
}

// A node that is left on some level after its removal changes no result, and a
// later search may tidy it away. So this looks at the towers after every race.
func TestNoRaceLeavesARemovedNodeLinked(t *testing.T) {
	var m *Map[int, int]
	random, countdown := rand.New(rand.NewPCG(1, 2)), 0
	change := func() {
		switch key := random.IntN(2); random.IntN(5) {
		case 0:
			m.PopMin()
		case 1, 2:
			m.Delete(key)
		default:
			require.NoError(t, m.Store(key, key))
		}
	}
	m = opened(New[int, int](testkit.Eager, offheap.WithScheme(watchedScheme{refcount.Scheme(), func() {
		if countdown--; countdown == 0 {
			for range 1 + random.IntN(2) {
				change()
			}
		}
	}})))(t)
	for range load.Scaled(5000) {
		countdown = 1 + random.IntN(6)
		change()
		requireSound(t, m)
	}
}
