package step

import (
	"context"
	"sync"
)

// A Mutex is a [sync.Mutex]. Under the explorer it is a word instead, so that a thread can be preempted while it holds it.
type Mutex struct {
	mutex sync.Mutex
	word  uint64
}

// Lock waits for m.
func (m *Mutex) Lock() {
	if Simulated && Current != nil {
		for !CompareAndSwap(&m.word, 0, 1) {
			Wait()
		}
		return
	}
	m.mutex.Lock()
}

// TryLock takes m if nobody has it, and reports whether it did.
func (m *Mutex) TryLock() bool {
	if Simulated && Current != nil {
		return CompareAndSwap(&m.word, 0, 1)
	}
	return m.mutex.TryLock()
}

// Unlock gives m up.
func (m *Mutex) Unlock() {
	if Simulated && Current != nil {
		Store(&m.word, 0)
		return
	}
	m.mutex.Unlock()
}

// An Event is a channel that is only ever closed. Under the explorer it is a word instead.
type Event struct {
	channel chan struct{}
	word    uint64
}

// NewEvent returns one that has not happened.
func NewEvent() Event { return Event{channel: make(chan struct{})} }

// Happen wakes all who wait, now or later. It may be called once.
func (e *Event) Happen() {
	if Simulated && Current != nil {
		Store(&e.word, 1)
		return
	}
	close(e.channel)
}

// Await parks until the event has happened, or returns the context's error.
func (e *Event) Await(ctx context.Context) error {
	if Simulated && Current != nil {
		for ; ctx.Err() == nil; Wait() {
			if Load(&e.word) != 0 {
				return nil
			}
		}
		return ctx.Err()
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-e.channel:
		return nil
	}
}
