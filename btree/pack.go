package btree

import (
	"math/bits"

	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/reclaim"
)

// Trim packs the entries into full leaves, moves nodes off pages that are sparse, and gives the kernel the pages that
// hold nothing. It runs beside other operations.
func (m *Map[K, V]) Trim() {
	key, _, more := m.edge(backward, false)
	// Each step fills a leaf, merges two nodes or passes a leaf. Writers could otherwise keep the loop going for ever.
	for steps := 4 * m.Len(); more && steps > 0; steps-- {
		var result packResult
		key, result = m.packAt(key)
		more = result != atEnd && result != noMemory
	}
	m.tree.domain.Trim()
}

// packSome is for a packed tree at its cap. A removal there frees nothing, unless it empties or merges a leaf. So an insert that
// finds no room takes enough steps of Trim to gain some leaves. The next such insert goes on from there.
//
// Walking across a part that is packed already could take as long as the whole tree does. So the walk jumps out of such a part.
func (m *Map[K, V]) packSome(bytes int) (gained bool) {
	const (
		packsPerLeaf  = 4 // a pack frees a leaf only if the entries of two leaves fit in one
		passesPerJump = 4
		mostJumps     = 32
	)
	// A small tree may need a few pages. A large one lacks more than that, but can borrow the rest from its reserve.
	mostPacks := packsPerLeaf * (min(bytes, 4*vm.PageSize)/m.tree.leafBytes + 4)
	key, packs := integerOf[K](m.numbers, m.packFrom.Load()), 0
	for passes, jumps := 0, 0; packs < mostPacks && jumps < mostJumps; {
		var result packResult
		if key, result = m.packAt(key); result == noMemory {
			break
		} else if result == packed {
			packs, passes = packs+1, 0
		} else if passes++; passes == passesPerJump || result == atEnd {
			key, passes, jumps = integerOf[K](m.numbers, m.tree.digestAt(m.lastJump.Add(goldenFraction))), 0, jumps+1
		}
	}
	m.packFrom.Store(digestOfNumber(m.numbers, key))
	return packs > 0
}

// goldenFraction is 2⁶⁴ over the golden ratio. Any run of its multiples is spread evenly over all fractions.
const goldenFraction = 0x9e3779b97f4a7c15

// digestAt returns a digest that lies about some fraction of 2⁶⁴ along the leaves of a packed tree.
func (t *tree) digestAt(fraction uint64) (digest uint64) {
	g := t.domain.Enter()
	if g == nil {
		return 0
	}
	defer g.Leave()
	for link, side := &t.root, 0; ; side ^= 1 {
		w := g.Protect(pathSlots+side, link)
		if w.IsNil() || w.Marked() || heightOf(w) == 0 {
			return digest
		}
		var i uint64
		if i, fraction = bits.Mul64(fraction, uint64(linksOf(w))); i > 0 {
			digest = reclaim.At[inner](g, w).bounds[i]
		}
		link = t.children.At(g.Node(w), int(i))
	}
}

// A packResult is how a step of Trim has ended.
type packResult uint8

const (
	packed packResult = iota
	passed            // there was nothing to do at that key
	atEnd
	noMemory
)

// packAt is one step of Trim. It returns the key at which to take the next.
func (m *Map[K, V]) packAt(key K) (next K, result packResult) {
	var c cursor
	if !c.enter(&m.tree) {
		return next, atEnd
	}
	defer c.g.Leave()
	m.search(&c, key, false)
	if tried, err := c.fillLeaf(); err != nil {
		return key, noMemory
	} else if tried || c.tidyPath() {
		return key, packed
	}
	for { // to the next leaf that is loose, or that has another parent
		c.index = leafWidth
		parent := c.path[max(c.depth-1, 0)].word
		switch c.settle(forward) {
		case ranOut:
			return next, atEnd
		case stale:
			return key, passed
		}
		if c.isLoose() || c.path[max(c.depth-1, 0)].word != parent {
			return m.keyAt(&c, false), passed
		}
	}
}
