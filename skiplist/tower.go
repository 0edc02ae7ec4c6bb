package skiplist

import (
	"math"
	"math/bits"
	"unsafe"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// maxHeight keeps searches logarithmic for as many nodes as an index can name.
const maxHeight = 28

// A node's first word counts its links in the bits below the checksum, and must never look like [reclaim.KeyIsBelow].
const _ uint = 31 - maxHeight

// A towers lists the number of links in each class of node, rising. There are few
// classes, because each that is used maps at least a page.
type towers []int

var (
	usualTowers = towers{1, 2, 3, 5, 9, maxHeight}
	// Low towers keep an operation short enough for the explorer to exhaust.
	eagerTowers = towers{1, 3}
)

func towersFor(opts []offheap.Option) towers {
	if options.Of(opts).Eager {
		return eagerTowers
	}
	return usualTowers
}

func (t towers) tallest() int { return t[len(t)-1] }

// randomHeight gives each level half the nodes of the one below. Sparser levels
// would save links, but a search misses the cache on each node that it passes.
func (t towers) randomHeight() int {
	random := step.Random()
	if t.tallest() < maxHeight { // eager: the races worth exploring are between towers
		return 1 + int(random%uint64(t.tallest()))
	}
	return min(1+bits.TrailingZeros64(random), maxHeight)
}

// classFor returns the smallest class with room for a height.
func (t towers) classFor(height int) (class int) {
	for t[class] < height {
		class++
	}
	return class
}

// layout extends an entry's shape by each class's links.
func (t towers) layout(entry reclaim.Shape) (layout reclaim.Layout, links reclaim.Links) {
	layout.Slots, layout.KeepsReserve = levelSlot(t.tallest(), 0), true
	rest := 1.0 // the share of nodes that are too tall for the classes so far
	for _, room := range t {
		shape, taller := entry, math.Ldexp(1, -room)
		links = shape.AddLinks(room)
		// Heights are random, so a class may get more than its share. From about
		// 10,000 items on, this margin is over three standard deviations.
		share := rest - taller
		shape.PerItem, rest = share+math.Sqrt(share)/32, taller
		layout.Shapes = append(layout.Shapes, shape)
	}
	return layout, links
}

// ownSlot protects the node that an operation adds or pops, which searches must
// not disturb.
const ownSlot = 0

// levelSlot returns one of the two slots that take turns during the walk along a
// level. A search thus ends with the nodes it stopped at on every level protected.
func levelSlot(level, side int) int { return 1 + 2*level + side }

// A header begins a node. The value, the key and the links follow.
type header struct {
	// state has the key's checksum, the height, which never changes, and the number of levels that
	// the node is on or may yet join.
	//
	//	| checksum | height | levels |
	state uint64
}

const levelBits, levelMask = 6, 1<<6 - 1

func (m *Map[K, V]) setHeight(g *reclaim.Guard, n reclaim.Node, height int) {
	step.Publish(&reclaim.As[header](n).state, reclaim.Checksum(g, n, m.key)|uint64(height<<levelBits|height))
}

// dropChecksum keeps a key that has left the map from being passed to the comparator when its page is emptied.
func dropChecksum(n reclaim.Node) {
	step.Publish(&reclaim.As[header](n).state, uint64(heightOf(n)<<levelBits))
}

func heightOf(n reclaim.Node) int {
	return int(step.Observe(&reclaim.As[header](n).state) >> levelBits & levelMask)
}

// release records that a protected node is off so many more levels for good, and
// retires it if they were the last.
func release(g *reclaim.Guard, w tagged.Word, levels int) {
	if levels == 0 {
		return
	}
	n := g.Node(w)
	if levels == heightOf(n) || step.Add(&reclaim.As[header](n).state, -uint64(levels))&levelMask == 0 {
		dropChecksum(n)
		g.Retire(w)
	}
}

// below returns the link one level down from one that is not on level 0. The head
// and the nodes both keep their links in an array, so a search treats them alike.
func below(link *reclaim.Link) *reclaim.Link {
	return (*reclaim.Link)(unsafe.Add(unsafe.Pointer(link), -int(unsafe.Sizeof(*link))))
}

// bare returns the word that names w's node from a live link: index and digest.
func bare(w tagged.Word) tagged.Word { return w.WithoutMark().WithoutFlag() }
