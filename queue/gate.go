package queue

import (
	"context"
	"time"
)

// A gate is where one side of a queue waits until the other side has acted.
//
// A waiter that has been woken may not run for milliseconds, in a busy process. If all later waiters stood behind it,
// the queue would stand still for that time. So one of them may wait aside, where wake-ups reach it directly. It is no
// more than a newcomer that has parked, and it joins the line if its first wake-up is in vain.
type gate struct {
	line, aside line
}

func (g *gate) init() {
	g.line.init()
	g.aside.init()
}

func (g *gate) hasWaiters() bool { return g.line.state.Load() >= oneWaiter }

func (g *gate) needsWaking() bool {
	return needsWaking(g.line.state.Load()) || needsWaking(g.aside.state.Load())
}

// wake costs two loads while nobody waits, or a wake-up is under way.
func (g *gate) wake() {
	g.line.wake()
	g.aside.wake()
}

// A waiter is one call's wait at a gate. The call alternates next with a try of the queue, and ends with leave.
type waiter struct {
	gate              *gate
	firstIn           *line // nil unless it is the first there
	isAwake           bool
	wasOvertaken      bool // it has been woken in vain, as the first of the line
	lastNap           time.Duration
	offers, isClaimed bool // see handOver
}

func (w *waiter) isFirst() bool { return w.firstIn == &w.gate.line }

// next returns when it is time for another try, or reports false if the context has ended. If no wake-up may come for
// what the last try lacked, the waiter naps: it sleeps for a limited time, which doubles.
func (w *waiter) next(ctx context.Context, naps bool) bool {
	const shortestNap, longestNap = time.Millisecond, time.Second
	g := w.gate
	isNew := w.firstIn == nil
	if w.firstIn == &g.aside && (w.isAwake || naps) {
		w.stepOut()
	}
	switch {
	case isNew && !naps && g.line.state.Load()&awake != 0 && g.aside.joinIfEmpty():
		w.firstIn, w.isAwake = &g.aside, false
	case w.firstIn == nil:
		if w.isAwake = !g.line.join(); w.isAwake && !g.line.others.Receive(ctx, 0) {
			g.line.state.Add(-oneWaiter)
			return false
		}
		w.firstIn = &g.line
	case w.isAwake:
		w.firstIn.change(asleep, 0)
		w.isAwake, w.wasOvertaken, w.lastNap = false, w.isFirst(), 0
	default:
		if w.lastNap = min(max(2*w.lastNap, shortestNap), longestNap); !naps {
			w.lastNap = 0
		}
		offered := w.offers && w.isFirst() && g.line.offer()
		w.isAwake = w.firstIn.first.Receive(ctx, w.lastNap)
		w.isClaimed = offered && g.line.withdraw()
		return w.isAwake || ctx.Err() == nil
	}
	return true
}

func (w *waiter) stepOut() {
	if !w.isAwake { // a wake-up that comes later than this only makes the next waiter try once more
		w.firstIn.first.Clear()
	}
	w.firstIn.change(0, 1)
	w.firstIn = nil
}

// leave reports whether another waiter may need waking, which the caller must do if that one could get through.
func (w *waiter) leave() bool {
	if w.firstIn == nil {
		return false
	}
	w.stepOut()
	return w.gate.needsWaking()
}
