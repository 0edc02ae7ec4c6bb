package queue

import (
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A line is goroutines that wait for the other side of a queue. Only the first waiter tries the queue. It sleeps on a signal
// of its own, so it keeps its place if it is woken in vain. The others sleep on a second signal, in the order of their arrival.
//
// No wake-up is lost, because a waker and the first waiter write and read in opposite orders:
//
//	waker:         change the queue;          read the state
//	first waiter:  write that it is asleep;   try the queue
//
// Only one wake-up is under way at a time, so a busy waker pays for few. That wake-up can stand for many changes. So the
// first waiter wakes the next as it leaves, if the next could get through too.
type line struct {
	state         tagged.Counter
	first, others *step.Signal
}

// A line's state counts its waiters, above three flags. With no flag set, no waiter is first yet, and the next
// wake-up makes one so.
const (
	awake  = 1 << iota // the first waiter will try the queue before it sleeps again
	asleep             // the first waiter may have tried for the last time
	direct             // if asleep, the first waiter takes an item straight from a producer; if awake, a producer has claimed it
	oneWaiter
)

// init makes the channels along with the queue. So they belong to a synctest bubble exactly if the queue does.
func (l *line) init() { l.first, l.others = step.NewSignal(), step.NewSignal() }

func needsWaking(state uint64) bool { return state >= oneWaiter && state&awake == 0 }

// wake sends on a channel, which makes the waiter the next to run on the waker's processor.
func (l *line) wake() {
	for state := l.state.Load(); needsWaking(state); state = l.state.Load() {
		if l.state.CompareAndSwap(state, state&^(asleep|direct)|awake) {
			if state&asleep != 0 {
				l.first.Send()
			} else {
				l.others.Send()
			}
			return
		}
	}
}

// joinIfEmpty reports whether the caller is now the first waiter, and counts as asleep.
func (l *line) joinIfEmpty() bool { return l.state.CompareAndSwap(0, oneWaiter|asleep) }

// join is joinIfEmpty that otherwise counts the caller among the others.
func (l *line) join() (isFirst bool) {
	for {
		if state := l.state.Load(); state == 0 && l.joinIfEmpty() {
			return true
		} else if state != 0 && l.state.CompareAndSwap(state, state+oneWaiter) {
			return false
		}
	}
}

// change is for the first waiter. It sets the flags, and takes so many waiters off the count.
func (l *line) change(flags, leavers uint64) {
	for {
		if state := l.state.Load(); l.state.CompareAndSwap(state, state&^(awake|asleep|direct)-leavers*oneWaiter|flags) {
			return
		}
	}
}

// claimable is the state of a line whose only waiter has made its last try, and takes an item straight from a producer.
const claimable = oneWaiter | asleep | direct

// offer is for a first waiter that has made its last try. It reports false if it is not alone, or has been woken.
func (l *line) offer() bool { return l.state.CompareAndSwap(oneWaiter|asleep, claimable) }

// withdraw ends an offer, and reports whether a producer has claimed the waiter.
func (l *line) withdraw() (claimed bool) {
	for {
		if state := l.state.Load(); state&awake != 0 {
			return state&direct != 0
		} else if l.state.CompareAndSwap(state, state&^direct) {
			return false
		}
	}
}

func (l *line) isClaimable() bool { return l.state.Load() == claimable }

// claim is wake, except that the caller sends the signal.
func (l *line) claim() bool { return l.state.CompareAndSwap(claimable, oneWaiter|awake|direct) }
