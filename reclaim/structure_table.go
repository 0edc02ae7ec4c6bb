package reclaim

import (
	"fmt"
	"math"
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/memory"
)

// A table is one mapping of links.
type table struct {
	memory.Mapping
	committed atomic.Int64 // bytes, from its start
	unmapped  atomic.Bool
	older     *table
}

// MapLinks returns n nil links outside the Go heap, for a structure's index. They
// count against the cap. Their addresses stay valid for as long as the domain is reachable.
func (g *Guard) MapLinks(n int) ([]Link, error) {
	links, err := g.ReserveLinks(n)
	if err != nil {
		return nil, err
	}
	if err := g.CommitLinks(links); err != nil {
		g.UnmapLinks(links)
		return nil, err
	}
	return links, nil
}

// ReserveLinks is [Guard.MapLinks] for links that do not count against the cap yet. They can be
// read, but must not be written before [Guard.CommitLinks].
func (g *Guard) ReserveLinks(n int) ([]Link, error) {
	s := g.domain.storage
	if n < 1 || n > math.MaxInt/2/wordSize || int64(n) > vm.Physical()/wordSize {
		return nil, fmt.Errorf("%w: no room for an index of %d links", memory.ErrFull, n)
	}
	freeAddressesFor(n * wordSize)
	mapping, err := memory.Reserve(n * wordSize)
	if err != nil {
		g.noteShortfall(demand{class: noSlot}, false)
		return nil, err
	}
	vm.AvoidHugePages(mapping.Bytes())
	t := &table{Mapping: mapping}
	for t.older = s.tables.Load(); !s.tables.CompareAndSwap(t.older, t); {
		t.older = s.tables.Load()
	}
	return asLinks(mapping.Bytes(), n), nil
}

// UnmapLinks undoes a [Guard.MapLinks] or [Guard.ReserveLinks] whose links were never published.
func (g *Guard) UnmapLinks(links []Link) {
	if t := g.domain.tableOf(links); t != nil {
		t.decommit(g.domain.space, 0)
		t.unmapped.Store(true)
		t.Unmap()
	}
}

// ReleaseLinks gives the kernel the pages under links, which one call of
// [Guard.MapLinks] returned. None of them may name a node or be written meanwhile.
// They can be read throughout, and are zero afterwards. They still count against the cap.
func (g *Guard) ReleaseLinks(links []Link) {
	memory := asBytes(links)
	whole := len(memory) &^ (vm.PageSize - 1)
	if whole > 0 {
		vm.Release(memory[:whole])
	}
	for i := whole / wordSize; i < len(links); i++ {
		links[i].cell.Store(0)
	}
}

// CommitLinks makes the first links of a table writable, or returns ErrFull. It does nothing to those
// that are committed already. Several goroutines may call it at once, but not beside DecommitLinks.
func (g *Guard) CommitLinks(first []Link) error {
	d, t, bytes := g.domain, g.domain.tableOf(first), vm.RoundUp(len(first)*wordSize)
	for before := int(t.committed.Load()); before < bytes; before = int(t.committed.Load()) {
		if before > 0 && d.pool.IdleBytes() > vm.HugePageSize { // a table that grows trades with the pool, as a page would
			d.pool.Release(bytes - before)
		}
		if wanted := (demand{class: noSlot, runs: bytes - before}); g.lacking(wanted) > 0 || d.pool.Charge(wanted.runs) != nil {
			g.noteShortfall(wanted, false)
			return d.space.ErrAtCap()
		}
		if t.committed.CompareAndSwap(int64(before), int64(bytes)) {
			vm.Reuse(t.Bytes()[before:bytes])
			t.useHugePages(before, bytes)
		} else {
			d.space.Refund(bytes - before)
		}
	}
	return nil
}

// DecommitLinks is [Guard.ReleaseLinks] that also takes the pages off the cap. It takes the links
// from some point to the end of their table, and leaves those that share a page with earlier ones.
func (g *Guard) DecommitLinks(last []Link) {
	t := g.domain.tableOf(last)
	t.decommit(g.domain.space, vm.RoundUp(t.OffsetOf(&asBytes(last)[0])))
}

func (s *storage) tableOf(links []Link) *table {
	t := s.tables.Load()
	for t != nil && (t.unmapped.Load() || uint(t.OffsetOf(&asBytes(links)[0])) >= uint(len(t.Bytes()))) {
		t = t.older
	}
	return t
}

// useHugePages allows those that committing some more bytes has completed.
func (t *table) useHugePages(from, to int) {
	start, end := from&^(vm.HugePageSize-1), to&^(vm.HugePageSize-1)
	if start < end {
		vm.AllowHugePages(t.Bytes()[start:end])
	}
}

// decommit keeps so many bytes, which are whole pages.
func (t *table) decommit(space *memory.Space, keep int) {
	before := int(t.committed.Load())
	if before <= keep {
		return
	}
	t.committed.Store(int64(keep))
	memory := t.Bytes()
	if len(memory) >= vm.HugePageSize {
		vm.AvoidHugePages(memory[keep&^(vm.HugePageSize-1):]) // a late compare-and-swap would fault one in
		vm.SplitHugePage(memory[keep:][:vm.PageSize])
	}
	vm.Release(memory[keep:before])
	space.Refund(before - keep)
}
