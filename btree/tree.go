package btree

import (
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A tree is the part of a map that does not depend on its types.
type tree struct {
	domain *reclaim.Domain
	sizes

	isExact   bool // equal digests mean equal keys
	isText    bool // the keys are strings in their natural order
	isPacked  bool // the entries lie in the leaves
	valueSize int  // in a packed leaf

	leafBytes                            int
	children, twins, separators, records reclaim.Links
	text                                 reclaim.Field[string] // the key of a record, if isText

	// newSeparator returns a record with a key that is above that of left, and not above that of right.
	newSeparator func(g *reclaim.Guard, slot int, left, right reclaim.Node) (tagged.Word, error)

	_    cacheline.Pad
	root reclaim.Link
	_    cacheline.Pad
}

// sizes say when nodes are split and merged.
type sizes struct {
	leaves, inners limits
}

// A node with sparse or fewer entries or children is merged with a neighbour, if the two have no more than merged together.
// The gap between merged and full keeps a node from being split and merged by turns.
type limits struct {
	full, sparse, merged int
}

const (
	leafWidth = 16
	fanOut    = 31 // with the link to the twin, the links fill four cache lines

	// maxDepth is out of reach. A node has to gain eight children between two splits.
	maxDepth = 20

	largestPackedValue = 32
)

var (
	usualSizes = sizes{leaves: limits{leafWidth, 5, 13}, inners: limits{fanOut, 8, 23}}
	// With tiny nodes the explorer reaches splits and merges.
	eagerSizes = sizes{leaves: limits{2, 1, 2}, inners: limits{4, 1, 3}}
)

// The classes of node.
const (
	leafClass = iota
	innerClass
	recordClass
)

// The slots. Each depth of a path has two, and so has the record that a search finds.
const (
	recordSlots    = 0
	newRecordSlot  = 2
	newNodeSlot    = 3
	twinSlot       = 4
	oldChildSlots  = 5
	newChildSlots  = 7
	separatorSlot  = 9
	keySlots       = 10
	pathSlots      = 12 // even, so that the two slots of a depth differ in their last bit
	slotsForLayout = pathSlots + 2*maxDepth
)

// layout takes the shape of a record, unless the tree is packed.
func (t *tree) layout(record reclaim.Shape) reclaim.Layout {
	const entriesPerLeaf, leavesPerInner = 10, 15 // a little under what random keys leave
	leaves, _ := reclaim.ShapeOf[leaf]()
	if t.isPacked {
		word, _ := reclaim.ShapeOf[uint64]()
		leaves.AddArray(word, (t.leaves.full*t.valueSize+wordSize-1)/wordSize)
	} else {
		leaves, _ = reclaim.ShapeOf[headedLeaf]()
		t.records = leaves.AddLinks(t.leaves.full)
	}
	inners, _ := reclaim.ShapeOf[inner]()
	t.children, t.twins = inners.AddLinks(t.inners.full), inners.AddLinks(1)
	if !t.isExact {
		t.separators = inners.AddLinks(t.inners.full)
		record.PerItem += 1.0 / entriesPerLeaf
	}
	t.leafBytes = leaves.Size()
	leaves.PerItem, inners.PerItem = 1.0/entriesPerLeaf, 1.0/entriesPerLeaf/leavesPerInner
	leaves.AtOnce, inners.AtOnce = 2, 5 // the split of an inner node takes two twins, two halves and a parent
	layout := reclaim.Layout{Shapes: []reclaim.Shape{leafClass: leaves, innerClass: inners}, Slots: slotsForLayout, KeepsReserve: true}
	if !t.isPacked {
		layout.Shapes = append(layout.Shapes, record)
	}
	return layout
}
