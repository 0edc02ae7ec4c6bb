// Package queue provides first-in, first-out queues for any number of producers and
// consumers, stored outside the Go heap.
//
// There are three queues, which have the same methods:
//
//   - [NewSegmented] claims array cells with fetch-and-add. It is the fastest.
//   - [New] is Michael and Scott's linked queue, over any reclamation scheme.
//   - [NewCounted] is that queue as they published it. It has counted links and no scheme, and reuses nodes at once.
//
// Items never move in memory. So Trim cannot give back a page that still holds one item.
// Package offheap lists what every container promises.
//
// # In place of a channel
//
//	make(chan T, n)         NewSegmented[T](offheap.WithMaxItems(n))
//	ch <- v                 q.EnqueueWait(ctx, v)
//	v, ok := <-ch           q.DequeueWait(ctx), or q.DequeueView(ctx, f) with no copy
//	a batch, with a timer   q.DequeueBatchWait(ctx, items, linger)
//	for v := range ch       for v := range q.Items(ctx)
//	close(ch)               q.CloseSend()
//	case v := <-ch:         case <-q.Ready(): and then q.Dequeue(), and q.Drained() if that fails
//
// A queue has no bound unless you give WithMaxItems. There is no unbuffered queue.
//
// Only the calls that take a context block. The call that wakes such a call does so through a channel, and so takes that channel's lock.
//
// # The order of waiters
//
// Consumers that wait are served in the order in which they began to wait. So are producers. No waiter starves.
//
// A new call may go ahead of the waiters, which keeps streams fast. But suppose that the first waiter is woken, and finds that a new call
// has taken its item or its place. The next item, or the last free place, is then kept for that waiter. Even Dequeue and Enqueue cannot take it.
//
// A new call that finds the first waiter woken, but not yet running, gets one more try before it joins the waiters.
//
// No producer goes ahead of a producer that is waiting for memory. Until that item is in, other producers wait or get ErrFull.
//
// # The largest item
//
// Under WithMaxBytes, the largest item is the cap, less a sixteenth of the cap, less eight of the kernel's pages. A larger item gets
// ErrTooLarge at once, and the error names the limit. Any other item fits once the queue is empty. Under a cap of only a few pages, the limit is somewhat
// higher than this rule says.
package queue

// Instantiating here lets importers inline the fast paths: see package inline.
var _, _, _ = New[string], NewCounted[string], NewSegmented[string]
