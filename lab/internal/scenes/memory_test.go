//go:build offheap_sim

package scenes

import (
	"errors"
	"slices"
	"testing"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/stack"
)

// A ledger is a stack of numbered items, with a record of what went in and came out.
type ledger[T comparable] struct {
	stack   *stack.Stack[T]
	item    func(n int) T
	pushes  int
	in, out []T
}

// push reports false if memory is full.
func (l *ledger[T]) push() bool {
	l.pushes++
	item := l.item(l.pushes)
	err := l.stack.Push(item)
	if errors.Is(err, offheap.ErrFull) {
		return false
	}
	succeed(err)
	l.in = append(l.in, item)
	return true
}

func (l *ledger[T]) pop() bool {
	item, ok := l.stack.Pop()
	if ok {
		l.out = append(l.out, item)
	}
	return ok
}

func (l *ledger[T]) fill() (n int) {
	for l.push() {
		n++
	}
	return n
}

func (l *ledger[T]) drainAndBalance(s *scene) {
	for l.pop() {
	}
	expectSameItems(l.in, l.out)
	s.expectNodes(0)
}

func expectSameItems[T comparable](in, out []T) {
	for i, item := range in {
		expect(slices.Contains(out, item), check.LostItem, "item %d never came out", i+1)
	}
	expect(len(in) == len(out), check.DuplicatedItem, "%d items went in and %d came out", len(in), len(out))
}

func needsSmallPages(t *testing.T) {
	if vm.PageSize > 4096 {
		t.Skip("the scene is sized for pages of 4 KiB")
	}
}

// Under so small a cap a bag holds two nodes, which pay for no scan, and a cache a few.
func TestBagsAndCaches(t *testing.T) {
	needsSmallPages(t)
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		exhaust(t, 2, func(s *scene) {
			l := &ledger[int]{stack: open(s, stack.New[int], scheme, offheap.WithMaxBytes(4096)), item: func(n int) int { return n }}
			for range 8 {
				l.push()
			}
			for range 3 {
				l.pop()
			}
			s.Go(func() { l.pop(); l.push() })
			s.Go(func() { l.pop(); l.pop() })
			s.Go(func() { l.stack.Reclaim(); l.push() })
			s.After(func() { l.drainAndBalance(s) })
		})
	})
}

func TestFullMemory(t *testing.T) {
	type large [100]int
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		exhaust(t, 2, func(s *scene) {
			l := &ledger[large]{
				stack: open(s, stack.New[large], scheme, offheap.WithMaxBytes(int64(vm.PageSize))),
				item:  func(n int) large { return large{n} },
			}
			room := l.fill()
			s.Go(func() { l.pop(); l.push() })
			s.Go(func() { l.push() })
			s.After(func() {
				l.drainAndBalance(s)
				again := l.fill()
				expect(again == room, check.Leak, "room for %d items is left of %d", again, room)
			})
		})
	})
}

// An eager domain scans while the remover still protects its node, so the node goes only in a second scan, after the first one's
// fence. Here a bag holds a few nodes, and the first scan frees those of earlier operations.
func TestFirstScanFrees(t *testing.T) {
	type large [900]int
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		exhaust(t, 1, func(s *scene) {
			l := &ledger[large]{stack: open(s, stack.New[large], scheme), item: func(n int) large { return large{n} }}
			for range 4 {
				l.push()
			}
			s.Go(func() { l.pop() })
			s.Go(func() { l.pop(); l.pop(); l.pop() })
			s.After(func() { l.drainAndBalance(s) })
		})
	})
}
