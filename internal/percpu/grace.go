package percpu

import (
	"iter"
	"slices"

	"github.com/offheap/offheap/asm"
)

// A Runner is the owner of a local, as other goroutines see it.
type Runner interface {
	// Running returns a number for its running operation, if there is one.
	Running() (operation uint32, ok bool)
}

// A GracePeriod lasts until the operations that were running when it began have ended. The zero one is over.
type GracePeriod[R Runner] struct {
	running []operation[R]
}

type operation[R Runner] struct {
	runner R
	number uint32
}

// Begin takes a heavy fence, and only then goes through the runners.
func (p *GracePeriod[R]) Begin(runners iter.Seq[R]) {
	asm.HeavyFence()
	for r := range runners {
		if number, ok := r.Running(); ok {
			p.running = append(p.running, operation[R]{r, number})
		}
	}
}

// IsOver looks again at the operations that had not ended.
func (p *GracePeriod[R]) IsOver() bool {
	p.running = slices.DeleteFunc(p.running, func(o operation[R]) bool {
		number, ok := o.runner.Running()
		return !ok || number != o.number
	})
	return len(p.running) == 0
}

// Excuse stops waiting for some operations.
func (p *GracePeriod[R]) Excuse(isExcused func(runner R, operation uint32) bool) {
	p.running = slices.DeleteFunc(p.running, func(o operation[R]) bool { return isExcused(o.runner, o.number) })
}

// Awaited yields the runners whose operations had not ended at the last look, each with its operation's number.
func (p *GracePeriod[R]) Awaited() iter.Seq2[R, uint32] {
	return func(yield func(R, uint32) bool) {
		for _, o := range p.running {
			if !yield(o.runner, o.number) {
				return
			}
		}
	}
}
