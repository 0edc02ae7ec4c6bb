package reclaim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/offheap/offheap/arena"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/patience"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/internal/percpu"
	"github.com/offheap/offheap/tagged"
)

// Config holds the choices that a structure leaves to its user. The options of
// package offheap fill it in.
type Config struct {
	// Scheme decides when removed nodes are reused.
	Scheme Scheme
	// MaxBytes caps all that the domain maps. Zero means no cap.
	MaxBytes int64
	// Capacity is the number of items to make room for at once.
	Capacity int
	// MaxItems bounds the items. A domain refuses it, so a structure that keeps the bound clears it.
	MaxItems int
	// Codecs are for the structure to pass to [Shape.UseCodecs].
	Codecs Codecs

	// Eager is for tests. It reuses memory as early as the scheme allows: every
	// retired node is collected at once, nothing is cached, and guards are removed
	// at the first chance.
	Eager bool
	// BagNodes is for measurements. If it is set, a guard collects whenever it has retired so many nodes, whatever
	// their size. It is at most [MaxBagNodes], and Eager overrides it.
	BagNodes int
	// Opened is for tests. If set, it is called with the new domain, which a
	// container keeps to itself otherwise.
	Opened func(*Domain)
}

// MaxBagNodes is the limit of Config.BagNodes.
const MaxBagNodes = 1_000_000

// A Domain is one structure's memory, together with the scheme that manages it.
// Its methods are safe for concurrent use. A domain that becomes unreachable is
// unmapped, as if closed.
type Domain struct {
	guards percpu.Pool[Guard]

	*storage
	cleanup   runtime.Cleanup
	layout    Layout
	traits    Traits
	eager     bool
	reads     Reads // the scheme's, unless this machine cannot do those
	classes   []class
	tailed    []*class // those with a tail
	hasBlocks bool     // or a tail, which may lie apart in one
	nodeSize  int      // see Guard
	newAgent  func(*Guard) Agent

	interceptor atomic.Pointer[func(tagged.Word)]

	_          cacheline.Pad // what follows is written often
	budget     budget
	shared     sharedBag
	dormant    dormantGuards
	quarantine step.Pointer[quarantine]
	reserve    reserve
	chains     chains
	crowd      crowd
	drains     atomic.Uint32 // calls of Guard.drain
}

// A class is a Shape in the form that the fast paths want.
type class struct {
	Shape
	slotSize   int       // without a tail
	references []uintptr // the words that a new node must have clear
}

// NewDomain returns a domain for a structure of the given layout. A scheme that
// cannot serve the layout gets [ErrScheme] and the reason.
func NewDomain(layout Layout, config Config) (*Domain, error) {
	if adapter, ok := config.Scheme.(Adapter); ok {
		config.Scheme = adapter.For(layout)
	}
	if err := check(layout, config); err != nil {
		return nil, err
	}
	s, err := newStorage(layout, config)
	if err != nil {
		return nil, err
	}
	d := &Domain{storage: s, layout: layout, traits: config.Scheme.Traits(), eager: config.Eager}
	d.budget.init(config, layout)
	d.describeClasses()
	d.initReserve()
	// Without the kernel's help an announcement must be an atomic store. Outside
	// amd64 the inline one already is.
	d.reads = d.traits.Reads
	if !asm.EnableLightFence() && d.reads == Announced && step.StoresAreWeak() {
		d.reads = AnnouncedFenced
	}
	d.guards.Init(percpu.Hooks[Guard]{
		New: d.newGuard, Notified: (*Guard).beginInterception, Shrink: (*Guard).removeUnusedGuards, Destroy: d.destroy,
	}, config.Eager)
	d.newAgent = config.Scheme.Attach(d)
	if step.Simulated && step.Current != nil {
		step.Current.Opened(d.storage.close) // a cleanup would take steps behind the explorer's back
	} else {
		d.cleanup = runtime.AddCleanup(d, (*storage).unmap, d.storage)
	}
	if err := d.presize(config); err != nil {
		d.Close()
		return nil, fmt.Errorf("capacity %d: %w", config.Capacity, err)
	}
	if config.Opened != nil {
		config.Opened(d)
	}
	return d, nil
}

func (d *Domain) describeClasses() {
	d.classes = make([]class, len(d.layout.Shapes))
	for i, shape := range d.layout.Shapes {
		c := &d.classes[i]
		*c = class{shape, memory.SlotSize(d.traits.Header, int(shape.size)), slices.Concat(shape.links, shape.blocks)}
		for _, offset := range shape.tails {
			c.references = append(c.references, offset&^(wordSize-1))
		}
		if shape.hasTail() {
			d.tailed = append(d.tailed, c)
		}
		d.hasBlocks = d.hasBlocks || len(shape.blocks) > 0 || shape.hasTail()
	}
	if !d.hasBlocks && len(d.classes) == 1 {
		d.nodeSize = d.classes[0].slotSize
	}
}

func check(layout Layout, config Config) error {
	switch {
	case config.Scheme == nil:
		return fmt.Errorf("%w: the scheme is nil", ErrScheme)
	case config.MaxBytes < 0:
		return fmt.Errorf("offheap: negative cap of %d bytes", config.MaxBytes)
	case config.Capacity < 0:
		return fmt.Errorf("offheap: negative capacity %d", config.Capacity)
	case config.BagNodes < 0 || config.BagNodes > MaxBagNodes:
		return fmt.Errorf("offheap: a bag of %d nodes; want at most %d", config.BagNodes, MaxBagNodes)
	case config.MaxItems != 0:
		return errors.New("offheap: only queues and the stack take WithMaxItems")
	case layout.Slots < 1 || layout.Slots > MaxSlots:
		return fmt.Errorf("offheap: a layout with %d slots; want 1 to %d", layout.Slots, MaxSlots)
	case layout.SkippingLinks < 0 || layout.SkippingLinks > 0 && !layout.WalksRemoved:
		return fmt.Errorf("offheap: a layout with %d skipping links; want none, or a positive number and WalksRemoved", layout.SkippingLinks)
	}
	traits := config.Scheme.Traits()
	if traits.Header < 0 || traits.Header%wordSize != 0 || traits.Header > arena.MaxNodeSize {
		return fmt.Errorf("%w: a header of %d bytes; want a multiple of %d", ErrScheme, traits.Header, wordSize)
	}
	if err := layout.checkShapes(); err != nil {
		return err
	}
	return traits.admits(layout)
}

func (d *Domain) presize(config Config) error {
	if config.Capacity == 0 {
		return nil
	}
	// Reserving touches memory, so a total that cannot fit is refused before any of it.
	var bytes float64
	for _, shape := range d.layout.Shapes {
		bytes += shape.PerItem * float64(config.Capacity) * float64(shape.Size()+d.traits.Header)
	}
	if room := min(vm.Physical(), cmp.Or(config.MaxBytes, math.MaxInt64), math.MaxInt64/2); bytes > float64(room) {
		return fmt.Errorf("%w: %.0f bytes of nodes do not fit in the %d available", arena.ErrFull, bytes, room)
	}
	for class, shape := range d.layout.Shapes {
		if err := d.slab.Reserve(class, int(math.Ceil(shape.PerItem*float64(config.Capacity)))); err != nil {
			return err
		}
	}
	if len(d.tailed) > 0 { // their sizes are not known yet, so the pool keeps the room
		d.slab.RecycleEmpty()
	}
	return nil
}

// Reclaim frees every retired node that the scheme allows, whoever retired it,
// except those in the hands of an operation that is still running.
func (d *Domain) Reclaim() {
	if g := d.Enter(); g != nil {
		defer g.Leave()
		g.reclaimUntil(neverEnough)
	}
}

// Trim is Reclaim, after which it moves nodes off sparse pages, if the layout has a [Mover], and
// gives the kernel the pages that hold nothing. It may wait some tens of milliseconds for
// operations that are running.
func (d *Domain) Trim() {
	g := d.EnterLong()
	if g == nil {
		return
	}
	defer g.Leave()
	g.removeUnusedGuards()
	g.reclaimPatiently(new(patience.Deadline))
	if g.compactAll() {
		g.reclaimPatiently(new(patience.Deadline))
	}
	g.recycleEmptyPages(math.MaxInt, g.until(new(patience.Deadline)))
	d.pool.Release(math.MaxInt)
}

// Close makes every later Enter return nil. The last operation to leave unmaps
// the memory. Close may be called twice, and from inside an operation.
func (d *Domain) Close() { d.nonNil().guards.Close() }

// Closed reports whether Close has been called.
func (d *Domain) Closed() bool { return d.nonNil().guards.Closed() }

// nonNil panics, saying why, for the nil domain of a container that was declared but not made.
func (d *Domain) nonNil() *Domain {
	if d == nil {
		panic("offheap: the zero value of a container cannot be used; make one with its package's New")
	}
	return d
}

func (d *Domain) destroy() {
	d.storage.close()
	if d.tables.Load() == nil {
		d.cleanup.Stop()
	} else {
		noteClosedTables(d)
	}
}
