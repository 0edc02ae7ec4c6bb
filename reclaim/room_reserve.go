package reclaim

import (
	"math"
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/tagged"
)

// A reserve is the last part of a cap, which a structure may use to replace things, but not to grow. It has two parts.
//
// The first is a sixty-fourth of the cap. A full structure takes its new nodes from there while the old ones wait to be
// collected, or while sparse pages are compacted. So it need not scan for each insert, or empty a page in one call.
//
// The second is for a structure that can overwrite. It is a page for each class that has no free slot, and a copy of the
// longest blocks. Only an overwrite may take from that, and only what freeing the old node gives back. So overwrites never
// run out of room.
//
// Its numbers only choose when to refuse, so they are not steps for the explorer.
type reserve struct {
	bytes int // of the first part; zero if the domain keeps no reserve
	// longest is the largest entry that is sure to be overwritten, or zero if the structure does not overwrite.
	longest  int
	hasPairs atomic.Bool // some entry has had two blocks

	// The structure is full from a refusal until it has plenty of room again. Meanwhile an insert is admitted if something
	// has been removed. These say how much there was at the refusal, and are zero if it is not full.
	fullBytes, fullItems atomic.Int64
	// isOutgrown says that inserts were admitted without regard to those numbers, which must then be noted anew.
	isOutgrown atomic.Bool
	// triedItems is the number of items when making room last failed.
	triedItems atomic.Int64
}

const (
	capPerReserve = 64
	capPerLongest = 8

	// leastFramesForPromise is the cap from which on a structure that is half empty takes any entry up to the longest.
	leastFramesForPromise = 256
	// leastReserveToLend is in pages. Packing nodes needs two of them itself, so a smaller reserve is not lent to inserts.
	leastReserveToLend = 4
)

func (d *Domain) initReserve() {
	limit, r := int(d.space.Cap()), &d.reserve
	switch {
	case !d.layout.KeepsReserve:
		return
	case d.layout.Mover != nil:
		r.longest = limit / capPerLongest
		for _, shape := range d.layout.Shapes {
			d.slab.AtOnce = append(d.slab.AtOnce, shape.AtOnce)
		}
		d.heap.CountRuns(vm.RoundUp(r.longest + wordSize))
	case limit/capPerReserve < vm.PageSize: // there would be no room in it for a page
		return
	}
	r.bytes = min(limit/capPerReserve, limit/(4*capPerReserve)+16<<20) // a page is up to a quarter of the former
}

// Replacing says that the operation's allocations, until the next call, are for a node that will take the place of w.
// That is a protected node, or nil for none. If the layout says KeepsReserve and has a [Mover], a node that is no larger
// than w then finds room in a full domain, provided that it is at most an eighth of the cap.
func (g *Guard) Replacing(w tagged.Word) { g.replaced, g.replacedIn = w.Index(), g.local.OwnSequence() }

// replacedNode returns the node of the last Replacing, if a reserve makes that matter.
func (g *Guard) replacedNode() tagged.Index {
	if g.domain.reserve.bytes == 0 || g.replacedIn != g.local.OwnSequence() {
		return tagged.Nil
	}
	return g.replaced
}

// demandFor returns the demand for a slot of the slab's class and some blocks, given their sizes.
func (g *Guard) demandFor(class int, blocks ...int) demand {
	d := demand{class: class}
	for _, size := range blocks {
		d.runs, d.longestRun = d.runs+size, max(d.longestRun, size)
	}
	if r := &g.domain.reserve; d.runs > d.longestRun && !r.hasPairs.Load() {
		r.hasPairs.Store(true)
	}
	if old := g.replacedNode(); old != tagged.Nil {
		oldBlocks := 0
		for offset := range g.blocksOf(old) {
			oldBlocks += g.heap.Size(g.node(old).block(offset))
		}
		d.replaces = g.slab.Size(old) + oldBlocks
		d.keepsSizes = (class == noSlot || class == g.slab.Class(old)) && d.runs <= oldBlocks
	}
	return d
}

// A verdict is what the reserve says to a demand.
type verdict uint8

const (
	admitted verdict = iota
	short            // there may be room after a flush, or after making room
	refused          // the structure is full, and nothing has been removed
)

func (g *Guard) admit(d demand) verdict {
	if g.domain.reserve.bytes == 0 {
		return admitted
	}
	verdict, _ := g.judge(d)
	return verdict
}

func (g *Guard) lackingForReserve(d demand) (bytes int) {
	if g.domain.reserve.bytes > 0 {
		_, bytes = g.judge(d)
	}
	return bytes
}

// judge also returns the bytes that a demand lacks. One that lacks none may still have to wait for forgetFull.
func (g *Guard) judge(d demand) (_ verdict, lacking int) {
	if d.keepsSizes {
		if !g.slab.NearCap.Load() { // or the structure could grow, unjudged, into the pages that its replacements add
			g.spareAfter(d)
		}
		return admitted, 0
	}
	r, size := &g.domain.reserve, g.sizeOf(d)
	spare, forClass := g.spareAfter(d)
	full := int(r.fullBytes.Load())
	if full > 0 && spare >= 0 && forClass >= 2*r.bytes {
		r.fullBytes.Store(0)
		full = 0
	}
	if lacking = max(-spare, r.bytes-forClass); lacking <= 0 && full == 0 || size <= d.replaces && spare >= 0 {
		return admitted, 0
	}
	growsFull := full > 0 && r.isSmall(d, size) && size > d.replaces
	if growsFull && g.domain.hasManyGuards() {
		if verdict := g.judgeWithoutSums(spare, forClass); verdict == admitted {
			return admitted, 0
		} else if verdict == refused {
			return refused, lacking
		}
	} else if growsFull && r.isOutgrown.Load() { // this insert may follow a removal, so there must be room for it
		r.isOutgrown.Store(false)
		full = int(g.domain.liveBytes()) + size
		r.fullItems.Store(int64(g.domain.Len() + 1))
		r.fullBytes.Store(int64(full))
	}
	live, limit := int(g.domain.liveBytes()), int(g.domain.space.Cap())
	isReplacement := size <= d.replaces ||
		full > 0 && d.class != noSlot && g.isBelowFull(live-d.replaces, size, full) && (!growsFull || g.domain.mayLend(forClass, live))
	isHuge := size > limit/capPerLongest
	if live < limit/2 && limit >= leastFramesForPromise*vm.PageSize && (!isHuge || size-limit/capPerLongest < 2*vm.PageSize) {
		return admitted, 0
	}
	if isReplacement || isHuge {
		if lacking = -spare; lacking <= 0 {
			return admitted, 0
		}
	}
	switch {
	case growsFull && g.isStillFull(isReplacement):
		return refused, lacking
	case full > 0 && r.isSmall(d, size) || lacking > 0:
		return short, lacking
	}
	r.fullBytes.Store(0) // what was noted will be out of date
	return admitted, 0
}

// mayLend reports whether a full structure may take more from the reserve, given the room that this would leave.
//
// As sizes drift, pages lie half used and the same live bytes need more room. If the reserve went on paying for that, nothing
// would be left for garbage and compaction, and each insert would need a scan. So it keeps half. It lends that half too
// if the number of items has hardly changed since the structure was full, so that each removal still makes room for an insert.
func (d *Domain) mayLend(room, live int) bool {
	const itemsPerDrift = 256
	kept := d.reserve.bytes / 2
	if room >= kept || room+d.heldBeside(live) >= kept {
		return true
	}
	items, fullItems := d.Len(), int(d.reserve.fullItems.Load())
	return max(items-fullItems, fullItems-items) <= max(fullItems/itemsPerDrift, 16)
}

// judgeWithoutSums is judge for a full structure that has many guards. Their bags and caches are then small, so the shared
// bag has nearly all that was removed. It returns short if it cannot tell.
func (g *Guard) judgeWithoutSums(spare, forClass int) verdict {
	r := &g.domain.reserve
	switch mayLend := forClass+g.domain.shared.size() >= r.bytes/2; {
	case mayLend && spare >= 0:
		r.isOutgrown.Store(true)
		return admitted
	case !mayLend && !g.isDueAnAttempt:
		return refused
	}
	return short
}

// wouldTakeAnothersPage reports whether a replacement should flush the garbage first, rather than take a page that the reserve
// keeps for another class. Compaction gets such a page back from most classes, but not if each move needs several slots.
func (g *Guard) wouldTakeAnothersPage(d demand) bool {
	if !d.keepsSizes || d.class == noSlot || g.slab.SlotsAtOnce(d.class) == 1 {
		return false
	}
	if available, _ := g.nodes.Available(d.class); available > 0 {
		return false
	}
	return g.domain.pool.Room()-g.slab.LeastPage(d.class) < g.slab.Survey(d.class, g.domain.reserve.longest).ForAll
}

// isSmall reports whether the refusal of a demand shows that the structure is full. That of a large one does not.
func (r *reserve) isSmall(d demand, size int) bool { return size <= r.bytes && d.class != noSlot }

// isBelowFull reports whether enough has been removed from a full structure for one more node. The size of a small node
// does not count. Otherwise a skip list that stays at its cap would prefer short towers, and lose its tall ones.
func (g *Guard) isBelowFull(live, size, full int) bool {
	const small = 256
	r := &g.domain.reserve
	return live+max(size-small, 0) < full || live+size < full+r.bytes/2 && g.domain.Len() < int(r.fullItems.Load())
}

// isStillFull reports whether making room would be in vain, because nothing has been removed since it last failed. It reports false
// now and then all the same. A table may have become too large, or pages may be through their quarantine.
//
// If too few bytes have been removed for this insert, only shrinking could make room. That needs many items to have gone.
func (g *Guard) isStillFull(isReplacement bool) bool {
	const itemsPerShrink = 1024
	tried := int(g.domain.reserve.triedItems.Load())
	if !isReplacement {
		tried -= tried / itemsPerShrink
	}
	if g.domain.Len() < tried {
		return false
	}
	return g.domain.quarantine.Peek() == nil && !g.isDueAnAttempt
}

// spareAfter returns the room that a demand would leave beside the second part of the reserve. It also returns that with
// the free slots of the demand's class. It notes whether the domain is near its cap.
func (g *Guard) spareAfter(d demand) (spare, forClass int) {
	r := &g.domain.reserve
	survey, forBlocks := g.slab.Survey(d.class, r.longest), g.heap.LongestRun(d.longestRun)
	if r.hasPairs.Load() {
		forBlocks = max(forBlocks, min(2*forBlocks, r.longest+2*vm.PageSize))
	}
	spare = g.domain.pool.Room() - d.runs - forBlocks
	ownPage, own, ownSlack := 0, 0, 0
	if size := g.slotSize(d); size > 0 {
		ownPage = g.slab.LeastPage(d.class)
		if own, ownSlack = g.nodes.Available(d.class); own < size {
			spare, own = spare-ownPage, ownPage
		}
		if own -= size; own < size*g.slab.SlotsAtOnce(d.class) && size <= r.longest {
			spare, own = spare-ownPage, own+ownPage
		}
	}
	if isNear := spare-survey.ForAll-ownPage < 2*r.bytes || r.fullBytes.Load() > 0; isNear != g.slab.NearCap.Load() {
		g.slab.NearCap.Store(isNear)
	}
	if spare -= survey.ForExhausted; g.domain.movesByHints() {
		spare, own = spare+survey.Slack, own-ownSlack
	}
	return spare, spare + own
}

// noteFull follows the refusal of a demand for which all was done. Garbage that some operation still pins counts as if it
// were live, since its removal has yet to make room.
func (g *Guard) noteFull(d demand, lacking int) {
	r, size, items := &g.domain.reserve, g.sizeOf(d), int64(g.domain.Len())
	r.triedItems.Store(items)
	if lacking > 0 && r.isSmall(d, size) && r.fullBytes.Load() == 0 {
		r.fullItems.Store(items)
		r.fullBytes.Store(g.domain.liveBytes() + int64(max(g.domain.heldBytes()-max(lacking-size, 0), 0)))
		g.slab.NearCap.Store(true)
	}
}

// allowUpTo lets a structure that has been packed grow back to its old size, and then make room again.
func (r *reserve) allowUpTo(liveBytes int64) {
	r.triedItems.Store(math.MaxInt64)
	r.fullBytes.CompareAndSwap(0, liveBytes)
}

// forgetFull follows making room, and lets a full structure grow again if that has gained enough. It stays full if the demand
// will be admitted in place of something that was removed.
func (g *Guard) forgetFull(s *shortfall) {
	r, size := &g.domain.reserve, g.sizeOf(s.demand)
	full := int(r.fullBytes.Load())
	if full == 0 || !r.isSmall(s.demand, size) || s.lacked > 0 && g.isBelowFull(int(g.domain.liveBytes())-s.replaces, size, full) {
		return
	}
	if spare, forClass := g.spareAfter(s.demand); spare >= 0 && forClass >= r.bytes { // and so the reserve is whole
		r.fullBytes.Store(0)
	}
}

// heldBytes returns what is neither live nor free for all: garbage, and the slots in caches.
func (d *Domain) heldBytes() int { return d.heldBeside(int(d.liveBytes())) }

// heldBeside is heldBytes for a caller that has the live bytes.
func (d *Domain) heldBeside(live int) int {
	return max(d.pool.UsedBytes()-d.slab.Survey(noSlot, 0).Unused-live, 0)
}
