//go:build offheap_sim

package lab_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/tagged"
)

func requirePass(t *testing.T, preemptions int, build func(*lab.Scene)) {
	t.Helper()
	result, err := lab.Interleave(t.Context(), preemptions, build)
	require.NoError(t, err)
	require.True(t, result.Exhausted)
}

// requireFailure also checks that the violation replays.
func requireFailure(t *testing.T, preemptions int, build func(*lab.Scene)) *lab.Violation {
	t.Helper()
	_, err := lab.Interleave(t.Context(), preemptions, build)
	violation := requireViolation(t, err)
	_, err = lab.ReplayScene(violation.Schedule, build)
	require.Equal(t, violation, requireViolation(t, err))
	return violation
}

type store = func(*tagged.Counter, uint64)

var atomicStore, lightStore, plainStore store = (*tagged.Counter).Store, (*tagged.Counter).StoreLight, (*tagged.Counter).Init

// A mutex has the words of Dekker's and of Peterson's algorithm.
type mutex struct {
	wants      [2]tagged.Counter
	turn, work tagged.Counter
}

func dekker(m *mutex, me uint64, write store) {
	for write(&m.wants[me], 1); m.wants[1-me].Load() == 1; asm.Yield() {
		if m.turn.Load() != me {
			for write(&m.wants[me], 0); m.turn.Load() != me; {
				asm.Yield()
			}
			write(&m.wants[me], 1)
		}
	}
}

func peterson(m *mutex, me uint64, write store) {
	write(&m.wants[me], 1)
	for write(&m.turn, 1-me); m.wants[1-me].Load() == 1 && m.turn.Load() != me; {
		asm.Yield()
	}
}

// exclusion counts the threads in a critical section in a plain variable, which the explorer cannot see.
func exclusion(lock func(*mutex, uint64, store), write store) func(*lab.Scene) {
	return func(s *lab.Scene) {
		m, inside := new(mutex), 0
		s.Name(m)
		for me := range uint64(2) {
			s.Go(func() {
				lock(m, me, write)
				if inside++; inside > 1 {
					s.Failf("both are inside")
				}
				m.work.Load()
				inside--
				m.turn.StoreLight(1 - me)
				m.wants[me].StoreLight(0)
			})
		}
	}
}

func TestMutualExclusionNeedsAtomicStores(t *testing.T) {
	for _, lock := range []func(*mutex, uint64, store){dekker, peterson} {
		requirePass(t, 3, exclusion(lock, atomicStore))
		violation := requireFailure(t, 3, exclusion(lock, lightStore))
		require.Equal(t, "both are inside", violation.Detail)
		require.Regexp(t, `STALE READ of mutex.wants\[\d\]: 0 +lab/interleave_test.go:\d+\n`, violation.Story)
		require.Regexp(t, `read mutex.wants\[\d\] and missed \w's store of 1`, violation.Story)
	}
}

func TestRaceOnAPlainVariableIsNotPruned(t *testing.T) {
	requireFailure(t, 1, func(s *lab.Scene) {
		var unrelated tagged.Counter
		count := 0
		for range 2 {
			s.Go(func() {
				seen := count
				unrelated.Load()
				count = seen + 1
			})
		}
		s.After(func() {
			if count != 2 {
				s.Failf("an increment was lost")
			}
		})
	})
}

func seqlock(goesOdd bool) func(*lab.Scene) {
	return func(s *lab.Scene) {
		var version, a, b tagged.Counter
		s.Go(func() {
			if goesOdd {
				version.StoreLight(1)
			}
			a.StoreLight(7)
			b.StoreLight(7)
			version.StoreLight(2)
		})
		s.Go(func() {
			before := version.Load()
			if torn := a.Load() != b.Load(); torn && before%2 == 0 && version.Load() == before {
				s.Failf("a torn read passed")
			}
		})
	}
}

func TestSeqlockMustGoOdd(t *testing.T) {
	requirePass(t, 3, seqlock(true))
	require.Contains(t, requireFailure(t, 1, seqlock(false)).Story, "becomes visible")
}

func message(writeData, writeFlag store) func(*lab.Scene) {
	return func(s *lab.Scene) {
		m := new(struct{ data, flag tagged.Counter })
		s.Name(m)
		s.Go(func() { writeData(&m.data, 7); writeFlag(&m.flag, 1) })
		s.Go(func() {
			if m.flag.Load() == 1 && m.data.Load() != 7 {
				s.Failf("the flag came before the data")
			}
		})
	}
}

func TestPlainWriteNeedsSomethingToOrderIt(t *testing.T) {
	requirePass(t, 2, message(plainStore, lightStore))
	requirePass(t, 2, message(plainStore, atomicStore))
	violation := requireFailure(t, 0, message(atomicStore, plainStore))
	require.Equal(t, "data race", violation.Problem)
	require.Regexp(t, `A plainly writes .*flag = 1, at lab/interleave_test.go:\d+`, violation.Story)
	require.Regexp(t, `B reads .*flag: \d, at lab/interleave_test.go:\d+`, violation.Story)
}

func TestWaitThatGivesUpIsExplored(t *testing.T) {
	for _, turns := range []int{1, 2, 200} {
		ends := map[string]bool{}
		requirePass(t, 1, func(s *lab.Scene) {
			var flag, other tagged.Counter
			s.Go(func() {
				for range turns {
					if flag.Load() == 1 {
						ends["saw the flag"] = true
						return
					}
					asm.Yield()
				}
				ends[fmt.Sprint("gave up at ", other.Load())] = true
			})
			s.Go(func() { other.Store(1); flag.Store(1) })
		})
		require.Equal(t, map[string]bool{"saw the flag": true, "gave up at 0": true, "gave up at 1": true}, ends, "%d turns", turns)

		requirePass(t, 1, func(s *lab.Scene) {
			s.Go(func() {
				for turn, never := 0, new(tagged.Counter); turn < turns && never.Load() == 0; turn++ {
					asm.Yield()
				}
			})
		})
	}
}

func TestSceneMayHaveALongSetUpAndCloseNothing(t *testing.T) {
	before := offheap.MappedBytes()
	requirePass(t, 0, func(s *lab.Scene) {
		m, err := hashmap.New[uint64, uint64]()
		require.NoError(t, err)
		for key := range uint64(4000) {
			require.NoError(t, m.Store(key, key))
		}
		s.Go(func() { m.Delete(1) })
		s.Go(func() { m.Load(1) })
	})
	require.Equal(t, before, offheap.MappedBytes())
}

func TestThreadThatBlocksGetsAnError(t *testing.T) {
	_, err := lab.Interleave(t.Context(), 1, func(s *lab.Scene) {
		var lock sync.Mutex
		var count tagged.Counter
		for range 2 {
			s.Go(func() {
				lock.Lock()
				defer lock.Unlock()
				count.Store(count.Load() + 1)
			})
		}
	})
	require.Regexp(t, `blocked in sync.Mutex.Lock at lab/interleave_test.go:\d+`, err)
	requirePass(t, 1, seqlock(true))
}

func TestSceneWithAContainerAlsoRunsWithoutMembarrier(t *testing.T) {
	violation := requireFailure(t, 0, func(s *lab.Scene) {
		_, err := hashmap.New[uint64, uint64]()
		require.NoError(t, err)
		s.Go(func() {
			if !asm.EnableLightFence() {
				s.Failf("no light fence")
			}
		})
	})
	require.Contains(t, violation.Schedule, "no-membarrier")
}

// popTwice is a stack of two nodes, whose pop is open to ABA unless it counts in the tag. If it does, the scene
// fails once the tag has made a pop try again.
func popTwice(next func(tagged.Word, tagged.Index) tagged.Word) func(*lab.Scene) {
	return func(s *lab.Scene) {
		stack := new(struct {
			top  tagged.Cell
			next [3]tagged.Cell
		})
		s.Name(stack)
		stack.top.Init(tagged.To(1))
		stack.next[1].Init(tagged.To(2))
		retries := 0
		pop := func() tagged.Index {
			for ; ; retries++ {
				top := stack.top.Load()
				if stack.top.CompareAndSwap(top, next(top, stack.next[top.Index()].Load().Index())) {
					return top.Index()
				}
			}
		}
		var kept tagged.Index
		s.Go(func() { pop() })
		s.Go(func() {
			first := pop()
			if kept = pop(); first != tagged.Nil {
				stack.next[first].Store(0)
				stack.top.Store(next(stack.top.Load(), first))
			}
		})
		s.After(func() {
			if top := stack.top.Load(); !top.IsNil() && top.Index() == kept || retries > 0 && top.Tag() == 4 && kept == 2 {
				s.Failf("the top is %v", top)
			}
		})
	}
}

func TestStoryNamesABAAndTags(t *testing.T) {
	story := requireFailure(t, 1, popTwice(func(_ tagged.Word, i tagged.Index) tagged.Word { return tagged.To(i) })).Story
	require.Regexp(t, `CAS .*top: .* after ABA`, story)
	require.Contains(t, story, "That is ABA.")

	story = requireFailure(t, 1, popTwice(tagged.Word.Next)).Story
	require.Regexp(t, `CAS fails on the tag alone: .*top is #1 tag=3`, story)
	require.NotContains(t, story, "0x")
}

// Two threads add one to a counter, each with a load and then a store.
func ExampleInterleave() {
	type account struct{ balance tagged.Counter }
	_, err := lab.Interleave(context.Background(), 2, func(s *lab.Scene) {
		a := new(account)
		s.Name(a)
		for range 2 {
			s.Go(func() { a.balance.Store(a.balance.Load() + 1) })
		}
		s.After(func() {
			if balance := a.balance.Load(); balance != 2 {
				s.Failf("the balance is %d", balance)
			}
		})
	})
	if violation, ok := errors.AsType[*lab.Violation](err); ok {
		fmt.Println(violation.Detail) // its Story has each step
	}
	// Output: the balance is 1
}

func TestInterleaveExplainsABadScene(t *testing.T) {
	for want, build := range map[string]func(*lab.Scene){
		"no threads": func(*lab.Scene) {},
		"no more than 4": func(s *lab.Scene) {
			for range 5 {
				s.Go(func() {})
			}
		},
		"deadlock": func(s *lab.Scene) {
			s.Go(func() {
				for never := new(tagged.Counter); never.Load() == 0; {
					asm.Yield()
				}
			})
		},
	} {
		_, err := lab.Interleave(t.Context(), 1, build)
		require.ErrorContains(t, err, want)
	}
}
