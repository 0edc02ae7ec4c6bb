package sched

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/lab/internal/check"
)

// A toy is a program over a few words, which are new in each run.
type toy struct {
	threads []func(*toy, int)
	finish  func(*toy)

	words *[5]uint64
	seen  [MaxThreads]uint64 // a digest of all that each thread read
}

func (p *toy) Threads() int  { return len(p.threads) }
func (p *toy) Seed() uint64  { return 0 }
func (p *toy) Setup()        { p.words, p.seen = new([5]uint64), [MaxThreads]uint64{} }
func (p *toy) Thread(id int) { p.threads[id](p, id) }
func (p *toy) Finish()       { p.finish(p) }

func newMachine(t *testing.T) *Machine {
	m := NewMachine()
	t.Cleanup(m.Close)
	return m
}

func lock(m *Machine, word *uint64) {
	for !m.CompareAndSwap(word, 0, 1) {
		m.Wait(false)
	}
}

// randomStep returns one access. Its address may depend on what was read before.
func randomStep(m *Machine, random *rand.Rand) func(*toy, int) {
	kind, at, value, dependent := random.IntN(10), random.Uint64N(4), 1+random.Uint64N(3), random.IntN(3) == 0
	return func(p *toy, id int) {
		word, read := &p.words[at], uint64(0)
		if dependent {
			word = &p.words[(at+p.seen[id])%4]
		}
		switch kind {
		case 0, 1, 2:
			read = m.Load(word)
		case 3:
			m.Swap(word, value)
		case 4:
			if m.CompareAndSwap(word, 0, value) {
				read = 1
				m.Publish(&p.words[at], value+1)
			}
		case 5, 6:
			m.StoreLight(word, value)
		case 7:
			m.HeavyFence()
		case 8:
			read = m.Add(word, 1)
		case 9:
			lock(m, &p.words[4])
			read = m.Load(word)
			m.Swap(&p.words[4], 0)
		}
		p.seen[id] = p.seen[id]*31 + read
	}
}

// outcomes maps what the threads of a random program read and left behind to the
// real-time orders in which that happened. An order has, for each operation, a bit
// for each that had returned before its call.
func outcomes(t *testing.T, m *Machine, seed uint64, preemptions int, reduce bool) map[string][]uint64 {
	const opsPerThread = 2
	random := rand.New(rand.NewPCG(seed, 0))
	found := map[string][]uint64{}
	var returned, order uint64
	p := &toy{finish: func(p *toy) {
		if key := fmt.Sprint(*p.words, p.seen); !slices.Contains(found[key], order) {
			found[key] = append(found[key], order)
		}
		returned, order = 0, 0
	}}
	for range 3 {
		var ops [opsPerThread][]func(*toy, int)
		for i := range ops {
			for range 1 + random.IntN(3) {
				ops[i] = append(ops[i], randomStep(m, random))
			}
		}
		p.threads = append(p.threads, func(p *toy, id int) {
			for i, steps := range ops {
				m.Call()
				order |= returned << (8 * (id*opsPerThread + i))
				for _, access := range steps {
					access(p, id)
				}
				returned |= 1 << (id*opsPerThread + i)
				m.Return()
			}
		})
	}
	failure, err := m.ExhaustWithin(t.Context(), p, Bounds{Preemptions: preemptions, Unreduced: !reduce, AllChoices: seed%3 == 0})
	require.NoError(t, err)
	require.Nil(t, failure)
	return found
}

func TestReductionLosesNoOutcome(t *testing.T) {
	const fenceDrainsAnother = 485 // and so takes a write out of that thread's steps
	m, programs := newMachine(t), uint64(100)
	if testing.Short() || step.Race {
		programs = 4
	}
	var all, reduced int64
	for seed := uint64(fenceDrainsAnother); seed < fenceDrainsAnother+programs; seed++ {
		preemptions := 1 + int(seed%2)
		if seed%20 == 19 {
			preemptions = 3
		}
		start := m.Runs
		want := outcomes(t, m, seed, preemptions, false)
		middle := m.Runs
		got := outcomes(t, m, seed, preemptions, true)
		all, reduced = all+middle-start, reduced+m.Runs-middle

		require.Equal(t, len(want), len(got), "seed %d", seed)
		for outcome, orders := range want {
			for _, order := range orders {
				asStrict := func(other uint64) bool { return other&order == order }
				require.True(t, slices.ContainsFunc(got[outcome], asStrict), "seed %d: %s in order %#x", seed, outcome, order)
			}
		}
	}
	require.Less(t, reduced, all*2/3)
}

func TestUnreducedSearchRunsEveryInterleavingOnce(t *testing.T) {
	m := newMachine(t)
	twoSteps := func(p *toy, _ int) { m.Call(); m.Load(&p.words[0]) }
	_, err := m.ExhaustWithin(t.Context(), &toy{threads: slices.Repeat([]func(*toy, int){twoSteps}, 3), finish: func(*toy) {}}, Bounds{Preemptions: 6, Unreduced: true})
	require.NoError(t, err)
	require.EqualValues(t, 90, m.Runs) // 6! / 2!³
}

func TestLightStoreIsHiddenUntilAFence(t *testing.T) {
	m := newMachine(t)
	for _, fenced := range []bool{false, true} {
		p := &toy{
			threads: []func(*toy, int){
				func(p *toy, id int) {
					m.Call()
					m.StoreLight(&p.words[0], 1)
					p.seen[id] = m.Load(&p.words[1])
					m.Call()
				},
				func(p *toy, id int) {
					m.Call()
					if m.Swap(&p.words[1], 1); fenced {
						m.HeavyFence()
					}
					p.seen[id] = m.Load(&p.words[0])
				},
			},
			finish: func(p *toy) {
				if p.seen[0]+p.seen[1] == 0 {
					panic("neither saw the other")
				}
			},
		}
		failure, err := m.Exhaust(t.Context(), p, 2)
		require.NoError(t, err)
		require.Equal(t, fenced, failure == nil)
	}
}

func TestRunsThatCannotEndAreFindings(t *testing.T) {
	m := newMachine(t)
	lockBoth := func(p *toy, id int) {
		m.Call()
		lock(m, &p.words[id])
		lock(m, &p.words[1-id])
		m.Swap(&p.words[0], 0)
		m.Swap(&p.words[1], 0)
	}
	spin := func(p *toy, _ int) {
		for m.Call(); m.Load(&p.words[0]) == 0; {
		}
	}
	for problem, thread := range map[string]func(*toy, int){check.Deadlock: lockBoth, check.Livelock: spin} {
		p := &toy{threads: []func(*toy, int){thread, thread}, finish: func(*toy) {}}
		failure, err := m.Exhaust(t.Context(), p, 1)
		require.NoError(t, err)
		require.Equal(t, problem, failure.Problem)

		schedule, err := ParseSchedule(failure.Schedule.String())
		require.NoError(t, err)
		require.Equal(t, failure, m.Try(p, &Script{Rest: schedule}))
	}
}

func TestNondeterminismIsAnError(t *testing.T) {
	m, runs := newMachine(t), 0
	drifting := func(p *toy, _ int) {
		m.Call()
		m.Load(&p.words[runs%2])
		m.Load(&p.words[0])
		m.Add(&p.words[0], 1)
	}
	_, err := m.Exhaust(t.Context(), &toy{threads: []func(*toy, int){drifting, drifting}, finish: func(*toy) { runs++ }}, 2)
	require.ErrorIs(t, err, ErrNondeterministic)
}

func TestSearchStopsWithItsContext(t *testing.T) {
	m := newMachine(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	call := func(*toy, int) { m.Call() }
	_, err := m.Exhaust(ctx, &toy{threads: []func(*toy, int){call, call}, finish: func(*toy) { cancel() }}, 2)
	require.ErrorIs(t, err, context.Canceled)
	require.EqualValues(t, 1, m.Runs)
}

func TestMalformedSchedulesAreRefused(t *testing.T) {
	for _, text := range []string{"A", "0A.", "0A.0B", "5A.3B", "0Z", "0xA", "-1A", "99999999999999999999A"} {
		_, err := ParseSchedule(text)
		require.Error(t, err, text)
	}
}
