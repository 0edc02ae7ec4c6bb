package step

import (
	"context"
	"time"
)

// A Signal is a channel that holds one wake-up. Under the explorer it is a word instead,
// so that sending and receiving are steps, and a lost wake-up shows as a deadlock.
type Signal struct {
	channel chan struct{}
	word    uint64
}

// NewSignal returns a signal with no wake-up in it.
func NewSignal() *Signal { return &Signal{channel: make(chan struct{}, 1)} }

// Send puts a wake-up in s, unless it has one.
func (s *Signal) Send() {
	if Simulated && Current != nil {
		Store(&s.word, 1)
		return
	}
	select {
	case s.channel <- struct{}{}:
	default:
	}
}

// Clear takes the wake-up out of s, if it has one.
func (s *Signal) Clear() {
	if Simulated && Current != nil {
		Store(&s.word, 0)
		return
	}
	select {
	case <-s.channel:
	default:
	}
}

// Receive parks until it takes a wake-up, and reports whether it did. Parked goroutines get wake-ups in the order in which
// they parked, though under the explorer in any order. It gives up when the context ends,
// and after the timeout unless that is zero.
func (s *Signal) Receive(ctx context.Context, timeout time.Duration) bool {
	if Simulated && Current != nil {
		return s.poll(ctx, timeout)
	}
	var expired <-chan time.Time
	if timeout > 0 {
		timer := time.NewTimer(timeout)
		defer timer.Stop()
		expired = timer.C
	} else if ctx.Done() == nil { // half the price of a select
		<-s.channel
		return true
	}
	select {
	case <-s.channel:
		return true
	case <-ctx.Done():
	case <-expired:
	}
	return false
}

func (s *Signal) poll(ctx context.Context, timeout time.Duration) bool {
	for waited := false; ; waited = true {
		if ctx.Err() != nil { // a select may choose this even if there is a wake-up
			return false
		}
		if Load(&s.word) == 1 && CompareAndSwap(&s.word, 1, 0) {
			return true
		}
		if waited && timeout > 0 {
			return false
		}
		Wait()
	}
}
