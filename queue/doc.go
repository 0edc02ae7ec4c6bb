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
//	for v := range ch       for v := range q.Items(ctx)
//	close(ch)               q.CloseSend()
//	case v := <-ch:         case <-q.Ready(): and then q.Dequeue(), and q.Drained() if that fails
//
// Without WithMaxItems a queue has no bound; there is no unbuffered one. Waiters are not served in order: a
// goroutine that comes later may take an item, or a place, first. Only the calls that take a context block,
// but while one is parked, an operation of the other side takes a channel's lock to wake it.
package queue

// Instantiating here lets importers inline the fast paths: see package inline.
var _, _, _ = New[string], NewCounted[string], NewSegmented[string]
