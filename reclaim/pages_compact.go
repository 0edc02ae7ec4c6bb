package reclaim

import (
	"iter"
	"math"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/tagged"
)

const (
	// Nodes are worth moving once this part of their pages is slack. It costs about one move for
	// each slot that is gained, however little slack there is.
	slackToMove = 64
	// A Mover that looks at every node needs more to pay for that.
	slackToSearch = 16
	// leastCompaction is the bytes of pages that one round empties.
	leastCompaction = 256 << 10
)

// noteGrowth follows an allocation that took a run of so many bytes from the pool, or zero for a page. If the
// slab has much slack, the operation will end by giving the pool more than that.
func (g *Guard) noteGrowth(bytes int) {
	d := g.domain
	if (d.movesByHints() || d.quarantinesPages()) && d.slab.Slack() > max(d.slab.Bytes()/slackToMove, leastCompaction) {
		g.upkeepDue = max(2*bytes, leastCompaction)
		g.local.OnRelease(g.leaveSlowly)
	}
}

func (d *Domain) movesByHints() bool { return d.layout.Mover != nil && d.layout.Mover.UsesHints() }

func (g *Guard) upkeep() {
	d, bytes := g.domain, g.upkeepDue
	if d.movesByHints() {
		if pages := d.slab.Drain(bytes); len(pages) > 0 {
			g.move(pages)
			g.reclaimAll() // one idle guard's bag and cache can have a slot on every page
		}
	}
	if d.quarantinesPages() {
		g.advanceQuarantine(true, false)
	}
	g.upkeepDue = 0
}

// makeRoom tries to get what the last allocation lacked, and reports whether it got anywhere. The
// guard protects nothing. If memory is truly full it looks at no node.
func (g *Guard) makeRoom() (progress bool) {
	d, wanted := g.domain, g.refused
	pageBytes := math.MaxInt
	for g.refused = 0; wanted > 0; progress = true {
		g.reclaimAll()
		g.recycleEmptyPages(true)
		if d.pool.HasRoom(wanted) {
			return true // though the next allocation of the same insert may lack some more
		}
		if d.layout.Mover == nil || d.slab.Bytes() >= pageBytes { // the last round was in vain
			break
		}
		pageBytes = d.slab.Bytes()
		slack, bytes := d.slab.Slack(), max(2*wanted, leastCompaction)
		if !d.layout.Mover.UsesHints() {
			if slack < d.slab.Bytes()/slackToSearch {
				break
			}
			bytes = max(bytes, 2*d.slab.Bytes()/slackToSearch)
		}
		if !d.pool.HasRoom(wanted-slack) || !g.compactAll(bytes) {
			break
		}
	}
	return progress
}

// compactAll drains about so many more bytes of pages, and moves the nodes off all that are
// draining, whoever chose them. It reports false if that has been done since the last was chosen:
// the slab counts its drains, and swept is that count as of the last complete move.
func (g *Guard) compactAll(bytes int) bool {
	d := g.domain
	d.slab.Drain(bytes)
	drains := d.slab.Drains()
	if d.swept.Load() == drains {
		return false
	}
	g.move(d.slab.Draining())
	d.swept.Store(drains)
	return true
}

func (g *Guard) move(pages memory.Pages) {
	if len(pages) > 0 {
		g.domain.layout.Mover.Move(g, firstWords(g.slab, pages))
		g.Renew()
	}
}

func firstWords(slab *memory.Slab, pages memory.Pages) iter.Seq[tagged.Word] {
	const mostLooks = 32 // a busy node could change for ever
	return func(yield func(tagged.Word) bool) {
		for word := range slab.FirstWords(pages) {
			for last, looks := uint64(0), 0; looks < mostLooks; looks++ {
				now := step.Peek(word)
				if now == last {
					break
				}
				last = now
				if !yield(tagged.Word(now)) {
					return
				}
			}
		}
	}
}
