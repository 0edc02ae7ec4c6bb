package queue

import (
	"fmt"
	"reflect"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/reclaim"
)

// A format is one size of segment.
type format struct {
	class int
	cells int // at most
	body  int // the bytes of its cells and items
}

const (
	shortSize, longSize = 4 << 10, 16 << 10
	schemeHeader        = 64 // room for any usual one
	// leastBytesEach is the room that a segment keeps for each item that is not pointer-free, however small.
	leastBytesEach = 16
)

// plan chooses the layout. The class of large items, if there is one, comes last.
func (q *Segmented[T]) plan(config reclaim.Config) (layout reclaim.Layout, err error) {
	if q.typed.coder, err = codec.NewCoder[T](config.Codecs); err != nil {
		return layout, err
	}
	if q.plain = codec.IsPlain(q.typed.coder); !q.plain {
		q.typed.lender = q
	}
	if config.Scheme != nil && config.Scheme.Traits().Reads == reclaim.AnnouncedFenced {
		q.contested = fenced
	}
	header, err := reclaim.ShapeOf[segment]()
	if err != nil {
		return layout, err
	}
	short, long := header, header
	q.short, q.long = q.extendTo(&short, shortSize, config), q.extendTo(&long, longSize, config)
	// A spent segment is freed only once another follows it.
	if each := long.Size() + schemeHeader; config.MaxBytes > 0 && 2*each > vm.PageSize && config.MaxBytes < 2*int64(vm.RoundUp(each)) {
		return layout, fmt.Errorf("%w: a cap of %d bytes does not hold two segments of %d", offheap.ErrFull, config.MaxBytes, each)
	}
	long.PerItem = 1 / float64(q.long.cells)
	layout = reclaim.Layout{Shapes: []reclaim.Shape{long}, Slots: slots, KeepsReserve: true}
	if q.long.body < 2*q.short.body || config.MaxBytes > 0 && config.MaxBytes < 16*int64(vm.PageSize) { // each class takes a page
		q.short = q.long
	} else {
		q.long.class, layout.Shapes = 1, []reclaim.Shape{short, long}
	}
	if !q.plain {
		q.typed.largestItem = largestItemUnder(config.MaxBytes, q.long.body/8)
		large, _ := reclaim.ShapeOf[largeItem]()
		q.large, err = reclaim.AddTail[[]byte](&large)
		large.PerItem = 0
		layout.Shapes = append(layout.Shapes, large)
	}
	return layout, err
}

func (q *Segmented[T]) largeClass() int { return q.long.class + 1 }

// extendTo adds a body to the shape of a segment, for about so many bytes in all.
func (q *Segmented[T]) extendTo(shape *reclaim.Shape, size int, config reclaim.Config) (f format) {
	overhead, each := shape.Size()+schemeHeader, wordSize+leastBytesEach
	if q.plain {
		each = wordSize + int(reflect.TypeFor[T]().Size())
	}
	bytes := min(max(size-overhead, 16*each), 1<<20)
	if config.MaxBytes > 0 { // several must fit
		bytes = min(bytes, max(int(config.MaxBytes/16)-overhead, 256))
	}
	f.cells = min(max(bytes/each, 1), mostCells)
	if config.Eager {
		f.cells = min(f.cells, 2)
	}
	f.body = f.cells * each
	word, _ := reclaim.ShapeOf[uint64]()
	shape.AddArray(word, f.body/wordSize+1) // so that even an array of no bytes starts inside the node
	shape.PerItem = 0
	return f
}

// fewItems is a bound under which a queue is never far enough behind to gain from a long segment.
const fewItems = 32

// formatAfter returns the format of the segment that is to follow a spent one. A long one is faster, and a
// short one is less for an idle queue to keep.
func (q *Segmented[T]) formatAfter(s *segment) format {
	if backlog := min(s.ticket().cells(), s.cells) - int(s.dequeued.Load()); backlog > s.cells/16 && q.bound.Places() > fewItems {
		return q.long
	}
	return q.short
}

// isLarge reports whether an item gets a node to itself. Any other fits in an empty segment of either format.
func (q *Segmented[T]) isLarge(d codec.Draft) bool { return d.Size > q.long.body/8 }

// reset empties an unpublished segment, and divides it between cells and bytes to suit items of some size.
func (q *Segmented[T]) reset(s *segment, f format, bytesEach int) {
	cells, room := f.cells, 0
	if !q.plain {
		cells = min(max(f.body/(wordSize+bytesEach*7/8), 1), f.cells) // a cell too many wastes less than one too few
		room = f.body - cells*wordSize
	}
	s.reset(cells, room, f.body, q.contested)
}
