package queue

import (
	"math"
	"time"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// selects has the channel that Ready has handed out since the last wake-up. As a rule the first caller makes it, and the
// wake-up closes it.
//
// A channel that is made in a synctest bubble must not be used outside it. So if the queue was made outside, a caller in a
// bubble uses a lasting channel, which was made with the queue. A wake-up sends on that once for each call.
type selects struct {
	channel step.Pointer[chan struct{}]
	lasting chan struct{} // nil if the queue was made in a bubble
	calls   tagged.Counter
}

func (s *selects) init() {
	if !isInBubble() {
		s.lasting = make(chan struct{}, math.MaxInt32) // its elements take no memory
	}
}

// isInBubble relies on the time having no monotonic reading there: see time_runtimeNow in package runtime.
func isInBubble() bool {
	now := time.Now()
	return now == now.Round(0)
}

// join returns a channel that the next wake-up will serve. It reports false if it must be called again.
func (s *selects) join() (<-chan struct{}, bool) {
	channel := s.channel.Load()
	if channel == nil {
		if channel = &s.lasting; s.lasting == nil || !isInBubble() {
			channel = new(make(chan struct{}))
		}
		if !s.channel.CompareAndSwap(nil, channel) {
			return nil, false
		}
	}
	if channel != &s.lasting {
		return *channel, true
	}
	s.calls.Add(1)
	return *channel, s.channel.Load() == channel
}

func (s *selects) wake() {
	if s.channel.Load() == nil {
		return
	}
	switch channel := s.channel.Swap(nil); channel {
	case nil:
	case &s.lasting:
		for calls := s.calls.Load(); calls > 0; calls = s.calls.Load() {
			if s.calls.CompareAndSwap(calls, calls-1) {
				s.lasting <- struct{}{}
			}
		}
	default:
		close(*channel)
	}
}

func (q *shared) ready() <-chan struct{} {
	for !q.isReady() {
		if channel, ok := q.selects.join(); ok && !q.isReady() { // so whoever changes that will find the channel
			return channel
		}
	}
	return readyNow
}

var readyNow = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()
