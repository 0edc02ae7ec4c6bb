package queues

import (
	"unsafe"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/classic/internal/base"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A PrakashLeeJohnson is the lock-free queue of Sundeep Prakash, Yann-Hang Lee and
// Theodore Johnson ("A Nonblocking Algorithm for Shared Queues Using
// Compare-and-Swap", 1994). Make one with [NewPrakashLeeJohnson].
//
// There is no dummy node. Every attempt takes a snapshot of the head, the tail and
// the last node's link, and works out the queue's state from it. If another
// operation is half done, it finishes that one first.
//
// The code follows Michael and Scott's account of the algorithm, not the authors'
// listing, so its states are named and not numbered. As in queue.Counted, each link
// carries a 64-bit count of its changes and nodes are reused at once.
type PrakashLeeJohnson[T any] struct {
	core[T]
	head, tail *tagged.WideCell
}

// NewPrakashLeeJohnson returns an empty queue. It takes no scheme.
func NewPrakashLeeJohnson[T any](opts ...offheap.Option) (*PrakashLeeJohnson[T], error) {
	opts, err := options.NoScheme(int(unsafe.Sizeof(tagged.WideCell{})), opts)
	if err != nil {
		return nil, err
	}
	q := &PrakashLeeJohnson[T]{head: tagged.NewWideCell(), tail: tagged.NewWideCell()}
	if q.domain, q.item, err = base.Open[struct{}, T](reclaim.Layout{Slots: 1}, opts); err != nil {
		return nil, err
	}
	q.Container = base.Over(q.domain)
	return q, nil
}

// countedNextOf returns a node's link. That is its header, so the node may be free.
func countedNextOf(g *reclaim.Guard, w tagged.Wide) *tagged.WideCell {
	return reclaim.Header[tagged.WideCell](g, w.Index())
}

// A snapshot is three values that the queue held at one instant.
type snapshot struct {
	head, tail tagged.Wide
	next       tagged.Wide // the tail's link, if there is a tail
}

type state uint8

const (
	empty state = iota
	oneItem
	manyItems

	// In the rest an operation has taken effect, and has not tidied up.
	headUnset    // the tail names the only item, and the head is still nil
	tailLagging  // an item is linked behind the tail
	onlyItemGone // the only item is marked as dequeued, and both ends still name it
	headStale    // after that, the tail is nil and the head is not yet
)

func (q *PrakashLeeJohnson[T]) snapshot(g *reclaim.Guard, s *snapshot) state {
	for {
		s.head, s.tail = q.head.Load(), q.tail.Load()
		if !s.tail.Word.IsNil() {
			s.next = countedNextOf(g, s.tail).Load()
			if s.tail != q.tail.Load() {
				continue
			}
		}
		if s.head == q.head.Load() {
			return s.state()
		}
	}
}

func (s *snapshot) state() state {
	switch noHead, noTail := s.head.Word.IsNil(), s.tail.Word.IsNil(); {
	case noHead && noTail:
		return empty
	case noHead:
		return headUnset
	case noTail:
		return headStale
	case s.next.Word.Marked():
		return onlyItemGone
	case !s.next.Word.IsNil():
		return tailLagging
	case s.head.Index() == s.tail.Index():
		return oneItem
	}
	return manyItems
}

// finish tidies up after the operation that left the queue in the given state. The
// counts fail any swap that someone else has already made.
func (q *PrakashLeeJohnson[T]) finish(s *snapshot, state state) {
	switch state {
	case headUnset:
		q.head.CompareAndSwap(s.head, s.head.Next(s.tail.Index()))
	case tailLagging:
		q.tail.CompareAndSwap(s.tail, s.tail.Next(s.next.Index()))
	case onlyItemGone:
		q.tail.CompareAndSwap(s.tail, s.tail.Next(tagged.Nil))
		fallthrough
	case headStale:
		q.head.CompareAndSwap(s.head, s.head.Next(tagged.Nil))
	}
}

// Enqueue adds v at the back. It fails with ErrFull, ErrTooLarge or ErrClosed.
func (q *PrakashLeeJohnson[T]) Enqueue(v T) error {
	g, added, err := q.beginEnqueue(v)
	if err != nil {
		return err
	}
	// A used node's link is marked or not nil, so no stale swap can race this one.
	link := countedNextOf(g, tagged.Wide{Word: added})
	stale := link.Load()
	link.CompareAndSwap(stale, stale.Next(tagged.Nil))
	q.link(g, added.Index())
	endEnqueue(g)
	return nil
}

func (q *PrakashLeeJohnson[T]) link(g *reclaim.Guard, added tagged.Index) {
	var s snapshot
	for backoff := (asm.Backoff{}); ; {
		switch state := q.snapshot(g, &s); state {
		case empty:
			if q.tail.CompareAndSwap(s.tail, s.tail.Next(added)) { // linearization point
				q.head.CompareAndSwap(s.head, s.head.Next(added))
				return
			}
			backoff.Wait()
		case oneItem, manyItems:
			if countedNextOf(g, s.tail).CompareAndSwap(s.next, s.next.Next(added)) { // linearization point
				q.tail.CompareAndSwap(s.tail, s.tail.Next(added))
				return
			}
			backoff.Wait()
		default:
			q.finish(&s, state)
		}
	}
}

// Dequeue removes the item at the front. It reports false if there is none.
func (q *PrakashLeeJohnson[T]) Dequeue() (v T, ok bool) {
	g := q.domain.Enter()
	if g == nil {
		return v, false
	}
	defer g.Leave()
	first := q.unlink(g)
	if first.IsNil() {
		return v, false
	}
	v = q.item.Take(g, g.Node(first)) // others may still read its link, but never its item
	free(g, first)
	return v, true
}

// unlink returns the first node, which neither end names any more, or nil.
func (q *PrakashLeeJohnson[T]) unlink(g *reclaim.Guard) tagged.Word {
	var s snapshot
	for backoff := (asm.Backoff{}); ; {
		switch state := q.snapshot(g, &s); state { // linearization point, if empty
		case empty:
			return 0
		case oneItem:
			// The mark goes on the link, where it competes with an enqueue.
			gone := s.next.Next(tagged.Nil)
			gone.Word = gone.Word.WithMark()
			if countedNextOf(g, s.tail).CompareAndSwap(s.next, gone) { // linearization point
				q.finish(&s, onlyItemGone)
				return s.head.Word
			}
			backoff.Wait()
		case manyItems:
			second := countedNextOf(g, s.head).Load()
			if q.head.CompareAndSwap(s.head, s.head.Next(second.Index())) { // linearization point
				return s.head.Word
			}
			backoff.Wait()
		default:
			q.finish(&s, state)
		}
	}
}
