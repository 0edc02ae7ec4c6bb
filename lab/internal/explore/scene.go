package explore

import (
	"fmt"

	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/sched"
)

// A Scene is the [sched.Program] of a few functions, and of what must hold once they have ended. It is built anew
// for each schedule. Only one thread runs at a time, so they may record their results in plain variables.
type Scene struct {
	Machine *sched.Machine
	Build   func()
	// LacksMembarrier runs it as on a system without a heavy fence.
	LacksMembarrier bool

	threads, checks, cleanups []func()
}

// Go adds a thread.
func (s *Scene) Go(body func()) {
	if len(s.threads) == sched.MaxThreads {
		panic(fmt.Sprintf("a scene can have no more than %d threads", sched.MaxThreads))
	}
	s.threads = append(s.threads, body)
}

// After adds a check.
func (s *Scene) After(check func()) { s.checks = append(s.checks, check) }

// Cleanup adds what must run however the schedule ends.
func (s *Scene) Cleanup(f func()) { s.cleanups = append(s.cleanups, f) }

// Threads implements [sched.Program]. It is right once the scene has run.
func (s *Scene) Threads() int { return len(s.threads) }

// Seed implements [sched.Program].
func (s *Scene) Seed() uint64 { return 1 }

// Setup implements [sched.Program].
func (s *Scene) Setup() {
	s.Abandon()
	s.threads, s.checks = s.threads[:0], s.checks[:0]
	if s.LacksMembarrier {
		s.Machine.WithoutMembarrier()
	}
	s.Build()
}

// Thread implements [sched.Program].
func (s *Scene) Thread(id int) {
	s.Machine.Call()
	s.threads[id]()
}

// Finish implements [sched.Program].
func (s *Scene) Finish() {
	for _, check := range s.checks {
		check()
	}
}

// Abandon runs the cleanups of the last run.
func (s *Scene) Abandon() {
	for len(s.cleanups) > 0 {
		last := s.cleanups[len(s.cleanups)-1]
		s.cleanups = s.cleanups[:len(s.cleanups)-1]
		last()
	}
}

// History returns nothing, since a scene's calls have no model.
func (s *Scene) History() check.History { return nil }
