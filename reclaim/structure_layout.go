package reclaim

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/offheap/offheap/arena"
	"github.com/offheap/offheap/internal/codec"
)

// ErrPointerType reports a type that holds a Go pointer, which the collector
// would not see in an arena, and that cannot be stored without it: see [Field].
var ErrPointerType = codec.ErrPointerType

// MaxSlots is the most nodes that one operation can protect at once.
const MaxSlots = 64

// A Layout is what a structure declares about itself.
type Layout struct {
	// Shapes lists the kinds of node. A node's class is its shape's position.
	Shapes []Shape
	// Slots is the number of nodes that one operation protects at once.
	Slots int
	// WalksRemoved says that operations follow links out of removed nodes.
	WalksRemoved bool
	// RetiresLinked says that a node may be retired while live nodes still lead
	// to it. Only a scheme that counts links can then tell when to free it.
	RetiresLinked bool
	// SkippingLinks lets a scheme shorten the chains that retired nodes form, in a layout with WalksRemoved. It covers the
	// first so many links of each shape. If such a link of a retired node names another retired node, the scheme may
	// replace it at any time with the word in the same link of that node. So set those links before Retire,
	// and read them with Protect. A stalled operation then pins only a bounded number of nodes under refcount.Deferred.
	SkippingLinks int
	// CutsRemoved says, in a layout with WalksRemoved, that the structure follows the protocol of HP++. Whoever unlinks nodes
	// protects the node beyond them first. It then cuts and retires them one by one, from the front. To cut a node is to overwrite
	// its link with a word at which every walk starts again. Only a scheme that is an [Adapter] can take note of this.
	CutsRemoved bool
	// Mover, if set, lets the domain empty sparse pages.
	Mover Mover
	// Shrink, if set, is for a structure whose index can become too large, or whose nodes can be packed into fewer.
	// [Guard.Restart] calls it before it moves any node. It should give back about so many bytes, in a time that follows
	// those, and without waiting. It reports false if it has nothing to give.
	Shrink func(bytes int) bool
	// Evict, if set, is for a structure that may forget its items, and keeps them in tails from [AllocPages].
	// [Guard.Restart] calls it in place of Shrink and the Mover, with a guard that protects nothing. It should retire or give
	// back so many bytes without waiting, and report whether it did. It may hold on to items that it has promised to keep,
	// until lastResort says that waiting for other operations will not help.
	Evict func(g *Guard, bytes int, lastResort bool) bool
	// KeepsReserve stops the structure from growing into about the last sixty-fourth of a cap. That part takes the nodes that
	// replace removed ones, so that a full structure does not need a scan for each insert. The structure must
	// use [Guard.Count] and [Guard.Restart]. See also [Guard.Replacing].
	KeepsReserve bool
}

func (l Layout) checkShapes() error {
	if len(l.Shapes) == 0 || len(l.Shapes) > arena.MaxClasses {
		return fmt.Errorf("offheap: a layout with %d shapes; want 1 to %d", len(l.Shapes), arena.MaxClasses)
	}
	var tailed []Shape
	for _, shape := range l.Shapes {
		if shape.size > arena.MaxNodeSize {
			return fmt.Errorf("%w: a node of %d bytes; the limit is %d", arena.ErrTooLarge, shape.size, arena.MaxNodeSize)
		}
		if !shape.hasTail() {
			continue
		}
		// A record's shape is told by where its tail starts.
		ambiguous := func(other Shape) bool { return other.size == shape.size || !slices.Equal(other.tails, shape.tails) }
		if shape.size > largestTailed || len(shape.tails) > mostTails || slices.ContainsFunc(tailed, ambiguous) {
			return fmt.Errorf("offheap: shapes with a tail must be copies of one, with one record or tail field, extended to different sizes of at most %d bytes", largestTailed)
		}
		tailed = append(tailed, shape)
	}
	return nil
}

// A Shape describes one kind of node: its size, and where its links and blocks
// lie. Start from [ShapeOf], then extend it with [AddField] and [Shape.AddLinks].
type Shape struct {
	// PerItem is the number of such nodes that a structure needs for each item
	// it holds, on average. It is used to presize, and starts as 1.
	PerItem float64
	// AtOnce is the most nodes of this shape that one step of an operation allocates before it retires any. Zero means one.
	// A full domain that keeps a reserve makes room for so many, as far as they fit in a page.
	AtOnce int

	size   uintptr
	links  []uintptr // offsets
	blocks []uintptr
	tails  []uintptr // of spans
	codecs []Codecs  // for the fields to come
}

// Codecs are a user's own ways to store some types: see offheap.WithCodec. The zero Codecs has none.
type Codecs = codec.Codecs

// UseCodecs gives the next fields that are added to s their codecs, one argument for each. Give a key none.
func (s *Shape) UseCodecs(byField ...Codecs) { s.codecs = slices.Clone(byField) }

// nextCodecs returns the codecs of a field that is being added.
func (s *Shape) nextCodecs() (next Codecs) {
	if len(s.codecs) > 0 {
		next, s.codecs = s.codecs[0], s.codecs[1:]
	}
	return next
}

func (s Shape) hasTail() bool { return len(s.tails) > 0 }

const wordSize = 8

// ShapeOf returns the shape of the struct N, whose fields of type [Link], in
// arrays and nested structs too, are the node's links. An N that holds a Go
// pointer gets [ErrPointerType].
func ShapeOf[N any]() (Shape, error) {
	t := reflect.TypeFor[N]()
	if err := codec.CheckPointerFree(t); err != nil {
		return Shape{}, err
	}
	return Shape{PerItem: 1, size: t.Size(), links: linkOffsets(t)}, nil
}

func linkOffsets(t reflect.Type) (offsets []uintptr) {
	shifted := func(inner []uintptr, by uintptr) {
		for _, offset := range inner {
			offsets = append(offsets, offset+by)
		}
	}
	switch {
	case t == reflect.TypeFor[Link]():
		return []uintptr{0}
	case t.Kind() == reflect.Struct:
		for field := range t.Fields() {
			shifted(linkOffsets(field.Type), field.Offset)
		}
	case t.Kind() == reflect.Array:
		if inner := linkOffsets(t.Elem()); len(inner) > 0 {
			for i := range uintptr(t.Len()) {
				shifted(inner, i*t.Elem().Size())
			}
		}
	}
	return offsets
}

// extend adds size bytes to s and returns their offset.
func (s *Shape) extend(size, align uintptr) uintptr {
	offset := (s.size + align - 1) &^ (align - 1)
	s.size = offset + size
	return offset
}

// AddLinks appends n links to s. Copies of one shape that are extended by
// different numbers of links share the resulting [Links].
func (s *Shape) AddLinks(n int) Links {
	return Links{s.AddArray(Shape{size: wordSize, links: []uintptr{0}}, n).offset}
}

// Size returns the size of a node of this shape, in bytes.
func (s *Shape) Size() int { return int((s.size + wordSize - 1) &^ (wordSize - 1)) }

// AddArray appends n elements of another shape to s, with their links and fields. The element
// must have no tail.
func (s *Shape) AddArray(element Shape, n int) Array {
	if element.hasTail() {
		panic("reclaim: an element of an array cannot have a tail")
	}
	stride := uintptr(element.Size())
	start := s.extend(uintptr(n)*stride, wordSize)
	repeat := func(all, each []uintptr) []uintptr {
		all = slices.Grow(slices.Clip(all), n*len(each)) // a copy of s may share the array
		for i := range uintptr(n) {
			for _, offset := range each {
				all = append(all, start+i*stride+offset)
			}
		}
		return all
	}
	s.links, s.blocks = repeat(s.links, element.links), repeat(s.blocks, element.blocks)
	return Array{start, stride}
}
