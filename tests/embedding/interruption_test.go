package embedding

import (
	"fmt"
	"runtime"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/arena"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/internal/testkit/interrupt"
	"github.com/offheap/offheap/tagged"
)

// freeze runs other in the middle of frozen: at its nth shared access in an
// offheap_sim build, and in other builds after its nth Protect. It reports whether
// there were that many.
func (c *container) freeze(nth int, frozen, other func()) (reached bool) {
	if step.Simulated {
		return interrupt.At(nth, frozen, other)
	}
	c.domain.Intercept(func(tagged.Word) {
		if nth--; nth == 0 {
			other()
		}
	})
	defer c.domain.Intercept(nil)
	frozen()
	return nth <= 0
}

// A ledger balances what went into a container against what came out.
type ledger struct {
	*container
	t       *testing.T
	in, out []uint64
}

func (l *ledger) add(insert func(uint64) error, n uint64) {
	require.NoError(l.t, insert(n))
	l.in = append(l.in, n)
}

func (l *ledger) remove(removal func(uint64) (uint64, bool), n uint64) {
	if got, ok := removal(n); ok {
		l.out = append(l.out, got)
	}
}

// rivals are what runs while an operation on the key 2 is frozen. Between them they
// change each link that it can have read, so that each of its swaps loses once.
var rivals = map[string]func(*ledger){
	"insert before": func(l *ledger) { l.add(l.put, 1) },
	"insert after":  func(l *ledger) { l.add(l.put, 3) },
	"remove before": func(l *ledger) { l.remove(l.take, 0) },
	"same key": func(l *ledger) {
		l.add(l.inserts[0], 2)
		l.remove(l.take, 2)
	},
	"reuse every node": func(l *ledger) {
		for n := range uint64(5) {
			l.remove(l.take, n)
		}
		l.Reclaim()
		for n := range uint64(3) {
			l.add(l.put, 5+n)
		}
	},
}

// atEachStep freezes each insert and each removal at each of its steps, in a container
// of a few items. It runs other there, and then check.
func atEachStep(t *testing.T, s subject, other func(*ledger), check func(*ledger)) {
	sample := s.open(t)
	for op := range len(sample.inserts) + len(sample.removals) {
		for nth, reached := 1, true; reached; nth++ {
			c, err := s.construct(testkit.Eager)
			require.NoError(t, err)
			l := &ledger{container: c, t: t}
			l.add(c.put, 0)
			l.add(c.put, 4)
			frozen := func() { l.add(c.inserts[op], 2) }
			if op >= len(c.inserts) {
				l.add(c.put, 2)
				frozen = func() { l.remove(c.removals[op-len(c.inserts)], 2) }
			}
			reached = c.freeze(nth, frozen, func() { other(l) })
			check(l)
			require.NoError(t, c.Close())
		}
	}
}

// The rival must finish, though the frozen operation never helps; no link may name a
// node that the rival freed; and the loser of a swap must keep no reference.
func TestOperationFrozenAtEachStep(t *testing.T) {
	forEach(t, where(func(s subject) bool { return s.item != "bytes" && s.scheme != "hazard-fenced" }), func(t *testing.T, s subject) {
		for name, rival := range rivals {
			atEachStep(t, s, rival, func(l *ledger) {
				left := l.Len()
				rest := l.drain(0, 8)
				require.Len(t, rest, left, name)
				in, out := slices.Sorted(slices.Values(l.in)), slices.Sorted(slices.Values(append(l.out, rest...)))
				if keyed(s) { // a key that is put twice may be one entry
					require.LessOrEqual(t, len(out), len(in), name)
					in, out = slices.Compact(in), slices.Compact(out)
				}
				require.Equal(t, in, out, name)
				s.requireEmpty(t, l.container)
			})
		}
	})
}

// A goroutine that is pinned to its processor holds up the collector, and may not
// yield: the runtime would throw.
func TestTraversalsNeverStayPinned(t *testing.T) {
	forEach(t, where(hasScheme, hasNodes), func(t *testing.T, s subject) {
		c := s.open(t)
		c.fill(t, 0, 100)
		yields := 0
		c.domain.Intercept(func(tagged.Word) { yields++; runtime.Gosched() })
		c.take(99)
		require.Positive(t, yields)
	})
}

// bareStack is Treiber's stack with neither tags nor a scheme.
type bareStack struct {
	nodes *arena.Arena
	top   tagged.Cell
}

type bareNode struct {
	next tagged.Word
	item uint64
}

func (s *bareStack) at(w tagged.Word) *bareNode { return (*bareNode)(s.nodes.Header(w.Index())) }

func (s *bareStack) push(item uint64) error {
	i, err := s.nodes.Alloc(0)
	for added := tagged.To(i); err == nil; {
		*s.at(added) = bareNode{s.top.Load(), item}
		if s.top.CompareAndSwap(s.at(added).next, added) {
			break
		}
	}
	return err
}

func (s *bareStack) pop(beforeSwap func()) (top tagged.Word, item uint64) {
	for {
		top = s.top.Load()
		n := *s.at(top)
		if beforeSwap(); s.top.CompareAndSwap(top, n.next) {
			return top, n.item
		}
	}
}

// The script: the stack holds 1 2 3, with 1 on top. One pop reads the top and stops.
// Another goroutine pops 1 and 2 and pushes 4, into the node of 1 if it is free.
func TestScriptedABA(t *testing.T) {
	t.Run("corrupts an untagged stack", func(t *testing.T) {
		nodes, err := arena.New(arena.Config{Sizes: []int{8}, Header: int(unsafe.Sizeof(bareNode{})), NoCache: true})
		require.NoError(t, err)
		defer nodes.Close()
		s := &bareStack{nodes: nodes}
		for _, item := range []uint64{3, 2, 1} {
			require.NoError(t, s.push(item))
		}
		var got []uint64
		pop := func(beforeSwap func()) tagged.Index {
			node, item := s.pop(beforeSwap)
			got = append(got, item)
			return node.Index()
		}
		pop(func() {
			first, second := pop(func() {}), pop(func() {})
			nodes.Free(second)
			nodes.Free(first)
			require.NoError(t, s.push(4))
		})
		for !s.top.Load().IsNil() {
			pop(func() {})
		}
		require.Equal(t, []uint64{1, 2, 1, 2, 3}, got, "1 and 2 come out twice, and 4 is lost")
	})
	forEach(t, where(func(s subject) bool { return s.kind == "stack" }), func(t *testing.T, s subject) {
		for nth, reached := 1, true; reached; nth++ {
			l := &ledger{container: s.open(t, testkit.Eager), t: t}
			l.fill(t, 1, 4)
			reached = l.freeze(nth, func() { l.remove(l.take, 0) }, func() {
				l.remove(l.take, 0)
				l.remove(l.take, 0)
				l.Reclaim()
				l.add(l.put, 4)
			})
			require.True(t, reached || nth > 1, "the pop was never frozen")
			require.ElementsMatch(t, append(span(1, 4), l.in...), append(l.out, l.drain(0, 5)...), fmt.Sprint("step ", nth))
			s.requireEmpty(t, l.container)
		}
	})
}
