package reclaim

import "github.com/offheap/offheap/internal/machine/step"

// Stats is a snapshot of a structure's memory. It is exact when no operation is
// running; otherwise the counts can be a little low.
type Stats struct {
	// InUse is the number of nodes that are allocated and not yet reusable,
	// sentinels and Unreclaimed included.
	InUse int64
	// Unreclaimed is the number of nodes that are removed from the structure and
	// not yet reusable.
	Unreclaimed int64
	// MappedBytes is the memory that is committed, which is what a cap limits. It is at
	// least what is resident.
	MappedBytes int64
	// LiveBytes is what the nodes that are not removed take, with their strings, links and
	// rounding. A hash table's index is not among them.
	LiveBytes int64
	// MaxBytes is the cap, or zero if there is none.
	MaxBytes int64
	// Refusals counts the inserts that got ErrFull for want of memory.
	Refusals int64
	// Moves counts the nodes that were copied off sparse pages.
	Moves int64
	// Waits counts the inserts that gave up their processor, to wait for memory that other operations held.
	Waits int64
	// Collections counts the bags of retired nodes that the scheme has been given to scan. Plain counts need none.
	Collections int64
}

// The counters of which each guard has a part.
const (
	items     = iota // see Guard.Count
	allocated        // nodes, less those discarded
	retired          // nodes
	collected        // nodes given to an agent
	freed            // nodes, by an agent
	liveBytes        // of nodes and blocks that are not retired, unless all nodes have one size
	refusals
	moves
	waits
)

func (g *Guard) count(counter, n int) { g.local.Counters[counter].Add(n) }

// Count records that the structure has gained n items, or lost them if n is negative.
func (g *Guard) Count(n int) {
	if step.Debug {
		g.running() // after Leave, another operation may be writing the same counter
	}
	g.count(items, n)
}

// Len returns the sum of all that [Guard.Count] recorded, or zero if that is
// negative or the domain is closed.
func (d *Domain) Len() int {
	if d.Closed() {
		return 0
	}
	return int(max(d.guards.Sum(items), 0))
}

// Stats returns the domain's statistics. Those of a closed domain are zero, once it is unmapped.
func (d *Domain) Stats() Stats {
	stats := Stats{MappedBytes: d.nonNil().space.Committed()}
	if d.Closed() {
		return stats
	}
	// Reading freed last means that a delay here can only understate, and never
	// invents a peak.
	retired, allocated, freed := d.guards.Sum(retired), d.guards.Sum(allocated), d.guards.Sum(freed)
	stats.Unreclaimed = max(retired-freed, 0)
	stats.InUse = max(allocated-freed, stats.Unreclaimed)
	stats.LiveBytes, stats.MaxBytes = d.liveBytes(), d.space.Cap()
	stats.Refusals, stats.Moves, stats.Waits = d.guards.Sum(refusals), d.guards.Sum(moves), d.guards.Sum(waits)
	stats.Collections = d.budget.collections.Load()
	return stats
}

func (d *Domain) unreclaimed() int64 { return max(d.guards.Sum(retired)-d.guards.Sum(freed), 0) }

func (d *Domain) liveBytes() int64 {
	if d.nodeSize != 0 {
		return max(d.guards.Sum(allocated)-d.guards.Sum(retired), 0) * int64(d.nodeSize)
	}
	return max(d.guards.Sum(liveBytes), 0)
}
