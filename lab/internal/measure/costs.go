package measure

import (
	"context"
	"errors"
	"math/rand/v2"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/lab/catalog"
)

// Costs are numbers of shared accesses, and of nodes freed.
type Costs struct{ Loads, AtomicWrites, LightStores, Fences, Frees float64 }

// plus returns c and so many times other.
func (c Costs) plus(times float64, other Costs) Costs {
	return Costs{
		c.Loads + times*other.Loads, c.AtomicWrites + times*other.AtomicWrites, c.LightStores + times*other.LightStores,
		c.Fences + times*other.Fences, c.Frees + times*other.Frees,
	}
}

// Count returns the mean costs of one operation of a lone goroutine, in a steady state. It needs an offheap_sim build, and the
// process's scheduler to itself.
//
// Lookups make no garbage, so a mix that is rich in them would take long to fill a bag. Updates and lookups are therefore
// counted apart, and weighted by their shares.
func Count(ctx context.Context, c Case) (costs Costs, err error) {
	meter := &meter{random: rand.NewPCG(1, 2)}
	step.Current = meter
	defer func() { step.Current = nil }()
	l := &lap{Case: c}
	instance, err := l.open(ctx)
	if err != nil {
		return Costs{}, err
	}
	defer func() { err = errors.Join(err, instance.Close()) }()
	if err := l.prepare(ctx, instance); err != nil {
		return Costs{}, err
	}
	run := counting{ctx, meter, instance, (&worker{lap: l}).operation(), c.Pair.Scheme.Leaks}

	// Lookups come first, while every scheme has the very same items.
	const lookups, leastUpdates = 1024, 4096
	var lookup, update Costs
	if l.Reads = 100; c.HasLookups() {
		lookup, err = run.untilCollected(lookups, 0)
	}
	// The first bag is smaller than the others, and epochs free each bag a collection late. So only the third counts.
	l.Reads = 0
	for _, collections := range []int64{2, 1} {
		if err == nil {
			update, err = run.untilCollected(leastUpdates, collections)
		}
	}
	if !c.HasLookups() {
		return update, err
	}
	share := float64(c.Reads) / 100
	return Costs{}.plus(1-share, update).plus(share, lookup), err
}

type counting struct {
	ctx      context.Context
	meter    *meter
	instance catalog.Container
	do       func(n int) error
	leaks    bool
}

// untilCollected returns the mean costs of at least so many operations and collections. It ends right after a collection,
// so that the next call covers whole bags. It does not wait for one if there is no garbage, or hardly any.
func (c counting) untilCollected(operations int, collections int64) (Costs, error) {
	const mostOperations = 1 << 17
	var sum Costs
	last := c.instance.Stats().Collections
	for done, goal := 0, last+collections; ; {
		const both = 2 // a queue's insert, and its removal
		c.meter.Costs = Costs{}
		if err := errors.Join(c.do(both), c.ctx.Err()); err != nil {
			return Costs{}, err
		}
		sum, done = sum.plus(1, c.meter.Costs), done+both
		stats := c.instance.Stats()
		needsNone := collections == 0 || c.leaks || stats.Collections == 0 && stats.Unreclaimed == 0 || done >= mostOperations
		if done >= operations && (needsNone || stats.Collections >= goal && stats.Collections > last) {
			return Costs{}.plus(1/float64(done), sum), nil
		}
		last = stats.Collections
	}
}

// A meter is a [step.Scheduler] that counts what one goroutine does.
type meter struct {
	step.Heedless
	Costs
	random *rand.PCG
}

func (m *meter) Load(p *uint64) uint64                 { m.Loads++; return *p }
func (m *meter) Peek(p *uint64) uint64                 { return m.Load(p) }
func (m *meter) Load128(p *[2]uint64) [2]uint64        { m.Loads++; return *p }
func (m *meter) Add(p *uint64, delta uint64) uint64    { m.AtomicWrites++; *p += delta; return *p }
func (m *meter) StoreLight(p *uint64, v uint64)        { m.LightStores++; *p = v }
func (m *meter) HeavyFence()                           { m.Fences++ }
func (m *meter) Freed(uint64, unsafe.Pointer, uintptr) { m.Frees++ }
func (m *meter) Random() uint64                        { return m.random.Uint64() }

func (m *meter) Swap(p *uint64, v uint64) (old uint64) {
	m.AtomicWrites++
	old, *p = *p, v
	return old
}

func (m *meter) CompareAndSwap(p *uint64, old, next uint64) (swapped bool) {
	m.AtomicWrites++
	if swapped = *p == old; swapped {
		*p = next
	}
	return swapped
}

func (m *meter) CompareAndSwap128(p *[2]uint64, old, next [2]uint64) (found [2]uint64, swapped bool) {
	m.AtomicWrites++
	if found = *p; found == old {
		*p = next
	}
	return found, found == old
}

func (m *meter) Reference(_ unsafe.Pointer, write bool) {
	if write {
		m.AtomicWrites++
	} else {
		m.Loads++
	}
}

func (*meter) Touch(unsafe.Pointer)             {}
func (*meter) Read(unsafe.Pointer, uintptr)     {}
func (*meter) Released(unsafe.Pointer, uintptr) {}
func (*meter) Hint()                            {}
func (*meter) Wait(bool)                        {}
func (*meter) Pin() int                         { return 0 }
func (*meter) Unpin()                           {}
