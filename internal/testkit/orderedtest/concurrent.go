package orderedtest

import (
	"cmp"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offheap/offheap"
)

// together runs work on several goroutines, each with its own seeded source.
func together(goroutines int, work func(id int, random *rand.Rand)) {
	var wg sync.WaitGroup
	for id := range goroutines {
		wg.Go(func() { work(id, rand.New(rand.NewPCG(1, uint64(id)))) })
	}
	wg.Wait()
}

// fitful compares, and now and then lets another goroutine run in mid-search.
func fitful(a, b int) int {
	if rand.N(8) == 0 {
		runtime.Gosched()
	}
	return cmp.Compare(a, b)
}

// eachOrder runs test on maps that go by digests, and on maps that must compare.
func (s Suite) eachOrder(t *testing.T, test func(t *testing.T, m Map[int, int])) {
	EachSetup(t, func(t *testing.T, setup offheap.Option) {
		t.Run("natural", func(t *testing.T) { test(t, opened(s.Ints(setup))(t)) })
		t.Run("custom", func(t *testing.T) { test(t, opened(s.IntsFunc(fitful, setup))(t)) })
	})
}

func (s Suite) EveryStoredValueLeavesOnce(t *testing.T) {
	s.eachOrder(t, func(t *testing.T, m Map[int, int]) {
		var balances [4]int
		together(len(balances), func(id int, random *rand.Rand) {
			for range scaled(4000) {
				key, in, out := random.IntN(12), 0, 0
				switch random.IntN(7) {
				case 0:
					out, _ = m.LoadAndDelete(key)
				case 1:
					_, out, _ = m.PopMin()
				case 2:
					_, out, _ = m.PopMax()
				default:
					in = random.Int()
					out, _ = must(m.Swap(key, in))
				}
				balances[id] += in - out
			}
		})
		m.RequireSound(t)
		left := balances[0] + balances[1] + balances[2] + balances[3]
		for _, value := range m.All() {
			left -= value
		}
		assert.Zero(t, left)
	})
}

func (s Suite) OverwrittenKeysNeverLookAbsent(t *testing.T) {
	const keys = 16 // the even ones stay, and the odd ones come and go
	s.eachOrder(t, func(t *testing.T, m Map[int, int]) {
		filled(t, m, keys)
		together(4, func(id int, random *rand.Rand) {
			for round := range scaled(1500) {
				key := random.IntN(keys/2) * 2
				if id > 0 {
					if m.Delete(key + 1); round%8 == 0 {
						m.DeleteRange(key+1, key+2)
					}
					assert.NoError(t, m.Store(random.IntN(keys), round))
					continue
				}
				_, ok := m.Load(key)
				floor, _, _ := m.Floor(key)
				ceiling, _, _ := m.Ceiling(key)
				assert.True(t, ok && floor == key && ceiling == key, "key %d", key)
				if round%16 > 0 {
					continue
				}
				for name, entries := range iterators(m) {
					var seen [keys]int
					for key := range entries {
						seen[key]++
					}
					for key, times := range seen {
						assert.True(t, times == 1 || times == 0 && key%2 == 1, "%s saw %d %d times", name, key, times)
					}
				}
			}
		})
		m.RequireSound(t)
	})
}

func (s Suite) ComputeLosesNoUpdate(t *testing.T) {
	s.eachOrder(t, func(t *testing.T, m Map[int, int]) {
		rounds := scaled(1000)
		together(4, func(_ int, random *rand.Rand) {
			for range rounds {
				must(m.Compute(random.IntN(3), func(old int, _ bool) (int, offheap.Op) { return old + 1, offheap.Update }))
			}
		})
		sum := 0
		for _, count := range m.All() {
			sum += count
		}
		assert.Equal(t, 4*rounds, sum)
		m.RequireSound(t)
	})
}

func (s Suite) CloseDuringUse(t *testing.T) {
	s.eachOrder(t, func(t *testing.T, m Map[int, int]) {
		together(4, func(id int, random *rand.Rand) {
			for round := 0; ; round++ {
				if id == 0 && round == 100 {
					m.Close()
				}
				if err := m.Store(random.IntN(50), round); err != nil {
					assert.ErrorIs(t, err, offheap.ErrClosed)
					return
				}
				m.PopMin()
				collect(m.Backward())
			}
		})
		assert.Zero(t, m.Stats())
	})
}
