package percpu

import "github.com/offheap/offheap/asm"

// The states of a pool, in the only order in which it passes through them.
const (
	open      = iota
	closing   // some locals may lack the closed flag
	draining  // all have it, and every operation that began before is visible
	destroyed // Destroy has been called
)

// Close makes every later Acquire return nil. Destroy runs now if every local is
// idle, and otherwise when the last one is released.
func (p *Pool[T]) Close() {
	p.MustBeMade()
	p.state.CompareAndSwap(open, closing)
	p.finishClosing()
}

// Closed reports whether Close has been called.
func (p *Pool[T]) Closed() bool { return p.state.Load() != open }

// finishClosing takes closing as far as it can go now. Everyone who meets a closed pool
// runs it, so nobody depends on the goroutine that called Close.
func (p *Pool[T]) finishClosing() {
	switch p.state.Load() {
	case destroyed:
		return
	case closing:
		if r := p.registry.Load(); r.len > 0 {
			for l := range r.locals() {
				l.setFlags(closed)
			}
			asm.HeavyFence()
		}
	}
	// Even when it fails, this is a full fence after the caller's own light
	// release: of two that release at once, at least one sees both locals idle.
	p.state.CompareAndSwap(closing, draining)
	for l := range p.registry.Load().locals() {
		if l.Sequence().Active() {
			return
		}
	}
	if p.state.CompareAndSwap(draining, destroyed) {
		p.hooks.Destroy()
	}
}
