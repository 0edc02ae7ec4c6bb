package queue

import (
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Queue is the lock-free queue of Maged Michael and Michael Scott ("Simple,
// Fast, and Practical Non-Blocking and Blocking Concurrent Queue Algorithms",
// 1996). Make one with [New].
//
//	head ─► dummy ─► first item ─► … ─► last item ─► nil
//	tail ─► the last item, or a node before it, but never one before head
//
// The comments E1 to D19 are the paper's line numbers. The code departs from the paper in four places.
//
//   - A reclamation scheme takes the place of the links' counts. So D19 retires the dummy, where the paper frees it.
//   - The item is read after D13, and not at D12. The node is protected, so only the winner needs to read it.
//   - D7 comes before D6. A nil link means empty, whatever the tail is.
//   - A batch is linked as one chain, and CloseSend links a seal.
//
// In the terms of the Go memory model, the call that enqueues an item synchronizes before the call that dequeues that item. CloseSend
// synchronizes before each call that returns ErrClosed because of it.
type Queue[T any] struct {
	shared
	typed typed[T]
	item  reclaim.Field[T]

	_    cacheline.Pad
	head reclaim.Link
	_    cacheline.Pad
	tail reclaim.Link
	_    cacheline.Pad
}

// A node is followed in memory by its item.
type node struct {
	next reclaim.Link
}

// The slots of an enqueue, and of a dequeue.
const (
	firstSlot, lastSlot, tailSlot = 0, 1, 2
	headSlot, nextSlot            = 0, 1
	slots                         = 3
)

// link appends an unpublished chain of nodes, which the caller has made in E1 to E3. It reports false if the queue is sealed.
func (q *Queue[T]) link(g *reclaim.Guard, first, last tagged.Word) (linked bool) {
	inline.Outer(func() {
		var backoff asm.Backoff
		for { // E4
			tail := g.Protect(tailSlot, &q.tail) // E5
			end := &reclaim.At[node](g, tail).next
			next := end.Load() // E6
			switch {
			case tail != q.tail.Load(): // E7
				backoff.Wait()
			case next == sealed:
				return
			case next != 0: // E8
				g.CompareAndSwap(&q.tail, tail, next) // E13: the tail lags, so help it on
			case g.CompareAndSwap(end, next, first): // E9: linearization point
				if linked = true; first != sealed {
					g.CompareAndSwap(&q.tail, tail, last) // E17
				}
				return
			default:
				backoff.Wait()
			}
		}
	})
	return linked
}

// unlink makes the node of the first item the dummy, and returns it. It returns nil if there is no item.
func (q *Queue[T]) unlink(g *reclaim.Guard) (next tagged.Word) {
	inline.Outer(func() {
		var backoff asm.Backoff
		for { // D1
			head := g.Protect(headSlot, &q.head)                        // D2
			tail := q.tail.Load()                                       // D3
			next = g.Protect(nextSlot, &reclaim.At[node](g, head).next) // D4: linearization point, if empty
			switch {
			case head != q.head.Load(): // D5: while it is the head, the dummy is not retired, so its link is sound
				backoff.Wait()
			case next.IsNil(): // D7
				return
			case head == tail: // D6: the tail must move first, or it would name a retired node
				g.CompareAndSwap(&q.tail, tail, next) // D10
			case g.CompareAndSwap(&q.head, head, next): // D13: linearization point
				g.Retire(head) // D19
				return
			default:
				backoff.Wait()
			}
		}
	})
	return next
}

func (q *Queue[T]) seal(g *reclaim.Guard) { q.link(g, sealed, sealed) }

// isEmpty reports false in vain if the dummy has just been retired, and its link cut.
func (q *Queue[T]) isEmpty(g *reclaim.Guard) bool {
	next := reclaim.At[node](g, g.Protect(headSlot, &q.head)).next.Load()
	return next == 0 || next == sealed
}
