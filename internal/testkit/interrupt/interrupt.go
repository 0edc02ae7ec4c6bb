// Package interrupt freezes one operation at a chosen step while another runs from
// start to end. It sees steps only under the offheap_sim tag.
package interrupt

import (
	"math/rand/v2"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/step"
)

// At runs other before the nth step of frozen, and reports whether there were that
// many. Both share a goroutine, so other panics if it waits or never finishes.
func At(nth int, frozen, other func()) (reached bool) {
	s := &scheduler{stepsLeft: nth, other: other, random: rand.NewPCG(1, 2)}
	step.Current = s
	defer func() { step.Current = nil }()
	frozen()
	return s.stepsLeft <= 0
}

// mostSteps is far more than any operation that makes progress needs.
const mostSteps = 10_000_000

type scheduler struct {
	step.Heedless
	stepsLeft int
	other     func()
	processor int
	random    *rand.PCG
}

func (s *scheduler) step() {
	switch s.stepsLeft--; s.stepsLeft {
	case 0:
		s.processor++
		s.other()
		s.processor--
	case -mostSteps:
		panic("interrupt: an operation makes no progress")
	}
}

func (s *scheduler) Load(p *uint64) uint64            { s.step(); return *p }
func (s *scheduler) Peek(p *uint64) uint64            { return s.Load(p) }
func (s *scheduler) Load128(p *[2]uint64) [2]uint64   { s.step(); return *p }
func (s *scheduler) Add(p *uint64, d uint64) uint64   { s.step(); *p += d; return *p }
func (s *scheduler) StoreLight(p *uint64, v uint64)   { s.Swap(p, v) }
func (s *scheduler) Init(p *uint64, v uint64)         { s.Swap(p, v) }
func (s *scheduler) Hint()                            { s.step() }
func (s *scheduler) HeavyFence()                      { s.step() }
func (s *scheduler) Reference(unsafe.Pointer, bool)   { s.step() }
func (s *scheduler) Touch(unsafe.Pointer)             { s.step() }
func (s *scheduler) Read(unsafe.Pointer, uintptr)     { s.step() }
func (s *scheduler) Released(unsafe.Pointer, uintptr) { s.step() }
func (s *scheduler) Pin() int                         { return s.processor }
func (s *scheduler) Unpin()                           {}
func (s *scheduler) Random() uint64                   { return s.random.Uint64() }

func (s *scheduler) Swap(p *uint64, v uint64) uint64 {
	s.step()
	*p, v = v, *p
	return v
}

func (s *scheduler) CompareAndSwap(p *uint64, old, next uint64) bool {
	s.step()
	return swapIfEqual(p, old, next) == old
}

func (s *scheduler) CompareAndSwap128(p *[2]uint64, old, next [2]uint64) ([2]uint64, bool) {
	s.step()
	found := swapIfEqual(p, old, next)
	return found, found == old
}

func (*scheduler) Wait(bool) { panic("interrupt: an operation waits for the frozen one") }

func swapIfEqual[T comparable](p *T, old, next T) (found T) {
	if found = *p; found == old {
		*p = next
	}
	return found
}
