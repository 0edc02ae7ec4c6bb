package queue

import (
	"context"
	"time"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A gate is where one side of a queue sleeps until the other has acted. No wake-up is lost, because the
// two write and read in opposite orders:
//
//	waker:    change the queue;     read the sleepers
//	sleeper:  join the sleepers;    try the queue
//
// Only one wake-up is under way at a time, so a busy waker pays for few. It can stand for many changes,
// and so whoever takes it and gets through wakes the next.
type gate struct {
	state  tagged.Counter
	signal *step.Signal
}

// The lowest bit of a gate's state is signalled. Those above count the sleepers.
const (
	signalled  = 1 // a wake-up has been promised, and its taker has yet to try the queue
	oneSleeper = 2
)

func (g *gate) hasSleepers() bool { return g.state.Load() >= oneSleeper }

// wake costs one load while nobody sleeps.
func (g *gate) wake() {
	if g.hasSleepers() {
		g.wakeOne()
	}
}

func (g *gate) wakeOne() {
	for state := g.state.Load(); state >= oneSleeper && state&signalled == 0; state = g.state.Load() {
		if g.state.CompareAndSwap(state, state|signalled) {
			g.signal.Send()
			return
		}
	}
}

// A verdict is what comes of a sleeper's try.
type verdict uint8

const (
	leave verdict = iota
	sleep
	nap // sleep, but not for long, since no wake-up may come
)

// await calls try until that says to leave, or the context ends. The next sleeper is woken only if isOpen
// says that it could get through too.
func (g *gate) await(ctx context.Context, try func() verdict, isOpen func() bool) error {
	const shortestNap, longestNap = time.Millisecond, time.Second
	woken, lastNap := false, time.Duration(0)
	g.state.Add(oneSleeper)
	defer func() { // a marshaller may panic in try
		if g.state.Add(-oneSleeper) >= oneSleeper && woken && isOpen() {
			g.wakeOne()
		}
	}()
	for {
		switch try() {
		case leave:
			return nil
		case sleep:
			lastNap = 0
		case nap:
			lastNap = min(max(2*lastNap, shortestNap), longestNap)
		}
		if woken = g.signal.Receive(ctx, lastNap); woken {
			g.state.Add(-signalled)
			lastNap = 0
		} else if err := ctx.Err(); err != nil {
			return err
		}
	}
}
