package btree

import (
	"math"
	"math/bits"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// The tag of a link to a node has the node's height, which is zero for a leaf:
//
//	| height | a bit for each live entry of a leaf, or the number of an inner node's links |
const heightShift = leafWidth

// vacant is a link that once had a child. It differs from the zero link of a twin, and from the marked nil that a link of a
// retired node may become.
var vacant = tagged.To(tagged.Nil).WithFlag()

func isVacant(w tagged.Word) bool { return w.WithoutMark() == vacant }
func heightOf(w tagged.Word) int  { return int(w.Tag() >> heightShift) }
func linksOf(w tagged.Word) int   { return int(uint16(w.Tag())) }
func liveOf(w tagged.Word) subset { return subset(uint16(w.Tag())) }

func linkToLeaf(w tagged.Word, live subset) tagged.Word { return w.WithTag(uint32(live)) }

func linkToInner(w tagged.Word, height, links int) tagged.Word {
	return w.WithTag(uint32(height<<heightShift | links))
}

// A subset has a bit for each of some entries of a leaf.
type subset uint32

func firstEntries(n int) subset       { return 1<<(n&31) - 1 }
func (s subset) has(i int) bool       { return s>>(i&31)&1 != 0 }
func (s subset) without(i int) subset { return s &^ (1 << (i & 31)) }
func (s subset) below(i int) subset   { return s & firstEntries(i) }
func (s subset) from(i int) subset    { return s &^ firstEntries(i) }
func (s subset) len() int             { return bits.OnesCount32(uint32(s)) }
func (s subset) first() int           { return bits.TrailingZeros32(uint32(s)) }
func (s subset) last() int            { return bits.Len32(uint32(s)) - 1 }

// after returns s without its first n members.
func (s subset) after(n int) subset {
	for range n {
		s &= s - 1
	}
	return s
}

const (
	wordSize = 8
	// padding fills the digests that a node does not use, so that a search need not know how many it does.
	padding = math.MaxUint64
)

// A leaf is followed in memory by its values, or by the links to its records. Its digests rise, those of removed entries too.
type leaf struct {
	digests [leafWidth]uint64
}

// A headedLeaf is the leaf of a tree that is not packed.
type headedLeaf struct {
	_ header
	leaf
}

// An inner node is followed in memory by the links to its children, its twin and its separators. Child i has the keys from
// bound i on. Child 0 needs no bound, so that word is the header.
type inner struct {
	bounds [fanOut + 1]uint64
}

const innerBytes = 2 * int(unsafe.Sizeof(inner{}))

// A header is the first word of a node, by which the node is found when its page is to be emptied. In a packed tree it is a
// digest that leads to the node. In any other it tells [reclaim.MoverByKey] to look below, and has the length of the prefix
// that the node's digests skip.
type header uint64

const skipShift = 12

func headerFor(skip int) header { return header(reclaim.KeyIsBelow | uint64(skip)<<skipShift) }
func (h header) skip() int      { return int(h >> skipShift) }

// A record is followed in memory by its key and its value. A separator is a record whose value is not set.
type record struct {
	checksum uint64 // of the key, for as long as it is in the tree
}

func seal[K any](g *reclaim.Guard, n reclaim.Node, key reclaim.Field[K]) {
	step.Publish(&reclaim.As[record](n).checksum, reclaim.Checksum(g, n, key)|1)
}

// unseal keeps a key that has left the map from being passed to the comparator when its page is emptied.
func unseal(n reclaim.Node) { step.Publish(&reclaim.As[record](n).checksum, 0) }

func (t *tree) leafAt(n reclaim.Node) *leaf {
	if t.isPacked {
		return reclaim.As[leaf](n)
	}
	return &reclaim.As[headedLeaf](n).leaf
}

// skipOf is for a leaf or an inner node.
func (t *tree) skipOf(n reclaim.Node) int {
	if t.isText {
		return reclaim.As[header](n).skip()
	}
	return 0
}

// value returns the address of a packed leaf's value, for which the leaf's shape has room. A value of no size gets an
// address inside the leaf all the same.
func (t *tree) value(l *leaf, i int) unsafe.Pointer {
	return unsafe.Add(unsafe.Pointer(l), min(t.valueSize, 1)*int(unsafe.Sizeof(*l))+i*t.valueSize)
}

func (t *tree) valueBytes(l *leaf, from, count int) []byte {
	return unsafe.Slice((*byte)(t.value(l, from)), count*t.valueSize)
}

// The two searches count, and so have no branch for the processor to guess wrongly.

// below returns the number of digests that are below d.
func (l *leaf) below(d uint64) int {
	a := &l.digests
	i := 4 * (oneIf(a[3] < d) + oneIf(a[7] < d) + oneIf(a[11] < d))
	return i + oneIf(a[i&12] < d) + oneIf(a[i&12+1] < d) + oneIf(a[i&12+2] < d) + oneIf(a[i&12+3] < d)
}

// childFor returns the last of so many children whose bound is not above d.
func (n *inner) childFor(d uint64, links int) int {
	a := &n.bounds
	i := 8 * (oneIf(a[8] <= d) + oneIf(a[16] <= d) + oneIf(a[24] <= d)) & 24
	i += oneIf(a[i+1] <= d) + oneIf(a[i+2] <= d) + oneIf(a[i+3] <= d) + oneIf(a[i+4] <= d) +
		oneIf(a[i+5] <= d) + oneIf(a[i+6] <= d) + oneIf(a[i+7] <= d)
	return min(i, links-1)
}

func oneIf(holds bool) (n int) {
	if holds {
		n = 1
	}
	return n
}

func pad(digests []uint64) {
	for i := range digests {
		digests[i] = padding
	}
}
