//go:build offheap_sim

package scenes

import (
	"errors"
	"testing"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/stack"
)

func TestClose(t *testing.T) {
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		exhaust(t, 2, func(s *scene) {
			q := open(s, queue.New[uint64], scheme, check.Eager)
			succeed(q.Enqueue(1))
			s.Go(func() { q.Dequeue() })
			s.Go(func() { q.Close() })
			s.Go(func() {
				err := q.Enqueue(2)
				expect(err == nil || errors.Is(err, offheap.ErrClosed), check.UnexpectedError, "%v", err)
				q.Close()
				expect(q.Enqueue(3) != nil, check.UnexpectedError, "an enqueue after Close succeeded")
			})
			s.After(func() { expect(q.Stats().MappedBytes == 0, check.Leak, "the closed queue is still mapped") })
		})
	})
}

// B's guard keeps a node that A protects. It is detached and removed, node and all.
func TestRemovedGuardLeavesItsGarbage(t *testing.T) {
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		exhaust(t, 2, func(s *scene) {
			st := open(s, stack.New[uint64], scheme, check.Eager)
			succeed(st.Push(1))
			succeed(st.Push(2))
			s.Go(func() { st.Pop() })
			s.Go(func() {
				st.Pop()
				st.Trim()
				outer, middle, inner := s.domain.Enter(), s.domain.Enter(), s.domain.Enter()
				inner.Leave()
				middle.Leave()
				outer.Leave()
			})
			s.Go(func() { st.Trim() })
			s.After(func() {
				expect(st.Len() == 0, check.WrongLength, "Len is %d", st.Len())
				s.expectNodes(0)
			})
		})
	}, testkit.Relay())
}
