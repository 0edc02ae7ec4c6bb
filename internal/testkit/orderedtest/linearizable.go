package orderedtest

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/tagged"
)

type intModel = model[int, int]

// A call is one operation, on a map and on its model.
type call struct {
	onMap   func(Map[int, int]) string
	onModel func(*intModel) string
}

var popMin = call{
	func(m Map[int, int]) string { return text(m.PopMin()) },
	func(s *intModel) string { return text(s.popMin()) },
}

func swap(key, value int) call {
	return call{
		func(m Map[int, int]) string { return text(must(m.Swap(key, value))) },
		func(s *intModel) string { return text(s.swap(key, value)) },
	}
}

func load(key int) call {
	return call{
		func(m Map[int, int]) string { return text(m.Load(key)) },
		func(s *intModel) string { return text(s.load(key)) },
	}
}

func randomCall(random *rand.Rand) call {
	key, value := random.IntN(9), random.Int()
	calls := []call{
		{func(m Map[int, int]) string { return text(m.PopMax()) }, func(s *intModel) string { return text(s.popMax()) }},
		{func(m Map[int, int]) string { return text(m.Lower(key)) }, func(s *intModel) string { return text(s.lower(key)) }},
		{func(m Map[int, int]) string { return text(m.Higher(key)) }, func(s *intModel) string { return text(s.higher(key)) }},
		popMin, load(key), swap(key, value), swap(key, value), swap(key, value), swap(key, value),
		{func(m Map[int, int]) string { return text(m.LoadAndDelete(key)) }, func(s *intModel) string { return text(s.remove(key)) }},
		{func(m Map[int, int]) string { return text(m.Floor(key)) }, func(s *intModel) string { return text(s.floor(key)) }},
		{func(m Map[int, int]) string { return text(m.Ceiling(key)) }, func(s *intModel) string { return text(s.ceiling(key)) }},
		{func(m Map[int, int]) string { return text(m.Min()) }, func(s *intModel) string { return text(s.at(0)) }},
		{func(m Map[int, int]) string { return text(m.Max()) }, func(s *intModel) string { return text(s.at(len(s.pairs) - 1)) }},
	}
	return calls[random.IntN(len(calls))]
}

// A history records calls on a map that began empty.
type history struct {
	m     Map[int, int]
	clock atomic.Int64
	mu    sync.Mutex
	ops   []porcupine.Operation
}

func (h *history) do(calls ...call) {
	for _, c := range calls {
		op := porcupine.Operation{Input: c, Call: h.clock.Add(1)}
		op.Output = c.onMap(h.m)
		op.Return = h.clock.Add(1)
		h.mu.Lock()
		h.ops = append(h.ops, op)
		h.mu.Unlock()
	}
}

// interrupt makes call c, and the others in the middle of it, after its nth Protect.
func (h *history) interrupt(c call, nth int, others ...call) {
	h.m.Domain().Intercept(func(tagged.Word) {
		if nth--; nth == 0 {
			h.do(others...)
		}
	})
	h.do(c)
}

func (h *history) linearizable() bool {
	return porcupine.CheckOperations(porcupine.Model{
		Init: func() any { return intModel{compare: cmp.Compare[int]} },
		Step: func(state, input, output any) (bool, any) {
			s := state.(intModel)
			return input.(call).onModel(&s) == output, s
		},
		Equal: func(a, b any) bool { return slices.Equal(a.(intModel).pairs, b.(intModel).pairs) },
	}, h.ops)
}

func (s Suite) ConcurrentHistoriesAreLinearizable(t *testing.T) {
	s.eachOrder(t, func(t *testing.T, m Map[int, int]) {
		for round := range scaled(10) {
			h := history{m: m}
			together(3, func(id int, _ *rand.Rand) {
				random := rand.New(rand.NewPCG(uint64(round), uint64(id)))
				for range 60 {
					h.do(randomCall(random))
				}
			})
			require.True(t, h.linearizable(), "round %d", round)
			m.Clear()
			m.RequireSound(t)
		}
	})
}

func (s Suite) InterruptedCallsAreLinearizable(t *testing.T) {
	s.eachOrder(t, func(t *testing.T, m Map[int, int]) {
		random := rand.New(rand.NewPCG(1, 2))
		for round := range scaled(30) {
			h := history{m: m}
			for range 25 {
				h.interrupt(randomCall(random), 1+random.IntN(4), randomCall(random), randomCall(random), randomCall(random))
			}
			require.True(t, h.linearizable(), "round %d", round)
			m.Clear()
			m.RequireSound(t)
		}
	})
}

// A pop has found 2. Then 1 is inserted, and 2 is seen to be still there, so at no
// instant from then on is 2 the least.
func (s Suite) PopMinYieldsToASmallerKey(t *testing.T) {
	EachSetup(t, func(t *testing.T, setup offheap.Option) {
		h := &history{m: opened(s.Ints(setup))(t)}
		h.do(swap(2, 20))
		h.interrupt(popMin, 1, swap(1, 10), load(2))
		assert.True(t, h.linearizable())

		h = &history{m: opened(s.Ints(setup))(t)}
		h.do(swap(2, 20), call{func(m Map[int, int]) string {
			key, value, ok := m.Min()
			h.do(swap(1, 10), load(2))
			m.Delete(key)
			return text(key, value, ok)
		}, popMin.onModel})
		assert.False(t, h.linearizable(), "the checker must catch the naive pop")
	})
}
