//go:build offheap_sim

package scenes

import (
	"testing"

	"github.com/offheap/offheap/internal/percpu"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/tagged"
)

// A barePool is a pool of locals with nothing on top, so that schedules are short.
type barePool struct {
	percpu.Pool[bareOwner]
	destroyed  tagged.Counter
	operations int64
	removed    []*bareOwner
}

type bareOwner struct {
	local percpu.Local[bareOwner]
	users tagged.Counter
}

func newBarePool(s *scene) *barePool {
	p := new(barePool)
	p.Init(percpu.Hooks[bareOwner]{
		New: func() (*bareOwner, *percpu.Local[bareOwner]) {
			o := new(bareOwner)
			if len(p.removed) > 0 {
				o, p.removed = p.removed[0], p.removed[1:]
			}
			return o, &o.local
		},
		Shrink:  p.shrink,
		Destroy: func() { expect(p.destroyed.Add(1) == 1, "destroyed twice", "the pool was") },
	}, true)
	s.After(func() {
		expect(p.Sum(0) == p.operations, check.WrongLength, "%d operations were counted as %d", p.operations, p.Sum(0))
		p.Close()
		expect(p.destroyed.Load() == 1, check.Leak, "the closed pool was not destroyed")
	})
	return p
}

// use is what a holder or a borrower does.
func (p *barePool) use(o *bareOwner) {
	expect(o.users.Add(1) == 1, "shared local", "two threads use one local")
	expect(p.destroyed.Load() == 0, check.UseAfterFree, "a local is used after its pool was destroyed")
	o.local.Counters[0].Add(1)
	p.operations++
	o.users.Add(-1)
}

// shrink keeps the spares that it removes, so that they can be registered again.
func (p *barePool) shrink(o *bareOwner) {
	var spares []*bareOwner
	o.local.RemoveUnused(func(unused *bareOwner, attached bool) bool {
		if p.use(unused); !attached {
			spares = append(spares, unused)
		}
		return true
	})
	p.removed = append(p.removed, spares...)
}

func (p *barePool) borrow(o *bareOwner) {
	o.local.BorrowEach(func(*bareOwner) bool { return true }, p.use)
}

// operation returns one that does the given things while it holds its local.
func (p *barePool) operation(actions ...func(*bareOwner)) func() {
	return func() {
		if o := p.Acquire(); o != nil {
			for _, action := range actions {
				action(o)
			}
			o.local.Release()
		}
	}
}

// nested returns an operation with so many others inside it.
func (p *barePool) nested(depth int) func() {
	if depth == 0 {
		return p.operation(p.use)
	}
	return p.operation(func(*bareOwner) { p.nested(depth - 1)() })
}

func TestBorrowingALocal(t *testing.T) {
	exhaust(t, 3, func(s *scene) {
		p := newBarePool(s)
		p.operation()()
		s.Go(func() { p.operation(p.use)(); p.operation(p.use)() })
		s.Go(p.operation(p.borrow))
	})
}

func TestThreadsShareAProcessor(t *testing.T) {
	exhaust(t, 3, func(s *scene) {
		s.Machine.ShareProcessor(3)
		p := newBarePool(s)
		p.nested(1)()
		for range 3 {
			s.Go(p.operation(p.use))
		}
	})
}

// A leaves a spare behind, which B and C both need.
func TestProcessorsCompeteForASpare(t *testing.T) {
	exhaust(t, 3, func(s *scene) {
		p := newBarePool(s)
		s.Go(p.nested(2))
		s.Go(p.operation(p.use))
		s.Go(p.operation(p.use))
	})
}

func TestRemovingAnAttachedLocal(t *testing.T) {
	exhaust(t, 3, func(s *scene) {
		p := newBarePool(s)
		p.operation(p.use)()
		s.Machine.SetProcessor(1)
		p.operation(p.shrink)() // the next will find processor 0's unused
		s.Go(func() { p.operation(p.use)(); p.operation(p.use)() })
		s.Go(p.operation(p.shrink))
		s.Go(func() {
			before := p.operations
			expect(p.Sum(0) >= before, check.WrongLength, "the sum lost a local")
			p.operation(p.use)()
		})
	})
}

func TestClosingAsLocalsComeAndGo(t *testing.T) {
	exhaust(t, 3, func(s *scene) {
		var p *barePool
		s.After(func() { // before the pool's own checks
			expect(p.destroyed.Load() == 1, check.Leak, "the last to leave did not destroy the pool")
		})
		p = newBarePool(s)
		p.operation()()
		s.Go(p.nested(2))
		s.Go(p.operation(p.use))
		s.Go(p.Close)
	})
}

// A registers a local that was removed before, while B's spare is removed. B must not take A's for removed too.
func TestRemovedLocalComesBackBesideARemoval(t *testing.T) {
	exhaust(t, 1, func(s *scene) {
		p := newBarePool(s)
		s.Machine.SetProcessor(1)
		p.nested(3)()
		expect(len(p.removed) > 0, check.UnexpectedError, "no local was removed")
		s.Go(p.nested(1)) // the outer operation takes the spare that is left
		s.Go(p.nested(3))
	})
}

func (o *bareOwner) Running() (operation uint32, ok bool) {
	sequence := o.local.Sequence()
	return uint32(sequence), sequence.Active()
}

// The store that begins A's operation may still be in its buffer.
func TestGracePeriodWaitsForAnOperationThatHasJustBegun(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		p := newBarePool(s)
		p.operation()()
		var unlinked, freed tagged.Counter
		s.Go(p.operation(func(*bareOwner) {
			expect(unlinked.Load() != 0 || freed.Load() == 0, check.UseAfterFree, "the period ended before the operation")
		}))
		s.Go(func() {
			var period percpu.GracePeriod[*bareOwner]
			unlinked.Store(1)
			if period.Begin(p.All()); period.IsOver() {
				freed.Store(1)
			}
		})
	})
}
