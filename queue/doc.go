// Package queue provides first-in, first-out queues for any number of producers and
// consumers, stored outside the Go heap.
//
// The three have the same methods:
//
//   - [NewSegmented] claims array cells with fetch-and-add. It is the fastest.
//   - [New] is Michael and Scott's linked queue, over any reclamation scheme.
//   - [NewCounted] is the same queue as they published it, with counted links and
//     immediate reuse in place of a scheme.
//
// Items never move, so one that stays keeps its page from Trim.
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
// Without WithMaxItems a queue has no bound; there is no unbuffered one. Only the calls that take a context block. But
// while one of them is parked, an operation of the other side takes a channel's lock to wake it.
//
// # The order of waiters
//
// Consumers that wait are served in the order in which they began to wait, and so are producers. None of them starves.
//
// A call that has not had to wait may go ahead of the waiters, which keeps streams fast. That ends once the first waiter
// has been woken in vain. The next item, or the last free place, is then kept for that waiter, even from Dequeue and Enqueue.
// A call that finds the first waiter woken but not yet running gets one more try before it takes its place in the order.
//
// Nobody goes ahead of a producer that waits for memory. Until its item is in, other producers wait, or get ErrFull.
//
// # The largest item
//
// Under WithMaxBytes, an item can take all of the cap but a sixteenth and eight of the kernel's pages. A larger item gets
// ErrTooLarge at once, and the error names the limit. Any other item gets in once the queue is empty. Under a cap of a
// few pages the limit is somewhat higher than that rule says.
package queue

// Instantiating here lets importers inline the fast paths: see package inline.
var _, _, _ = New[string], NewCounted[string], NewSegmented[string]
