package memory

import (
	"cmp"
	"iter"
	"slices"

	"github.com/offheap/offheap/internal/machine/prefetch"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A cache is large enough to take in all that one round of reclamation frees, so
// a processor that allocates as much as it frees never touches a page's anchor.
const (
	mostCachedSlots = 2048 + 2*largestBatch
	mostCachedBytes = 128 << 10 // of one class among many
	largestBatch    = 64
)

// AllocsPerUpkeep is how often [Cache.TryAlloc] declines, at least.
const AllocsPerUpkeep = len(prefetch.Batch{})

// A Cache allocates and frees slots for one goroutine at a time, mostly without touching
// shared memory.
type Cache struct {
	slab   *Slab
	first  [firstClasses]list // by class
	rest   []list             // likewise, as far as any has been used
	limit  int                // bytes
	drains uint32             // the slab's, when the cache last gave up its draining slots

	// Grown is the bytes of the pages that the cache has added, for its user to clear.
	Grown int
}

// firstClasses covers the fixed sizes of any structure, which then need no indirection.
const firstClasses = 12

type list struct {
	slots []tagged.Index
	limit int // as of the last refill or overflow
}

// NewCache returns an empty cache that keeps about so many bytes at most.
func (s *Slab) NewCache(limit int) Cache { return Cache{slab: s, limit: limit} }

// SetLimit changes the limit that the cache was made with.
func (c *Cache) SetLimit(bytes int) {
	c.limit = bytes
	for class := range firstClasses + len(c.rest) {
		c.list(class).limit = 0 // the next refill or overflow works it out
	}
	for class := range c.lists() {
		c.shed(class)
	}
}

// TryAlloc is the part of [Cache.Alloc] that inlines. It returns [tagged.Nil] when
// the cache is empty or due some upkeep.
func (c *Cache) TryAlloc(class int) tagged.Index {
	if uint(class) >= firstClasses || len(c.first[class].slots)%len(prefetch.Batch{}) == 0 {
		return tagged.Nil
	}
	return c.pop(&c.first[class])
}

// TryAllocAny is TryAlloc for a slab of many classes.
func (c *Cache) TryAllocAny(class int) tagged.Index {
	if l := c.list(class); len(l.slots)%len(prefetch.Batch{}) != 0 {
		return c.pop(l)
	}
	return tagged.Nil
}

func (c *Cache) pop(l *list) tagged.Index {
	last := len(l.slots) - 1
	i := l.slots[last]
	l.slots = l.slots[:last]
	if step.Debug {
		c.slab.noteAlloc(i)
	}
	return i
}

// Alloc returns a slot of a class, with unspecified contents, or an error that wraps ErrFull.
func (c *Cache) Alloc(class int) (tagged.Index, error) {
	for {
		if i := c.AllocWithoutGrowing(class); i != tagged.Nil {
			return i, nil
		}
		if !c.slab.reopenOne(class) {
			bytes, err := c.slab.grow(class)
			if err != nil {
				return tagged.Nil, err
			}
			c.Grown += bytes
		}
	}
}

// AllocWithoutGrowing returns a free slot, or [tagged.Nil]. It refills the cache from no draining page.
func (c *Cache) AllocWithoutGrowing(class int) tagged.Index {
	l := c.list(class)
	if len(l.slots) == 0 {
		if l.slots = c.slab.take(class, c.updateLimit(class), l.slots); len(l.slots) == 0 {
			return tagged.Nil
		}
	}
	// Free slots share cache lines with slots that other processors have been using,
	// and the first write to one would stall the next atomic until the line came.
	const batch = len(prefetch.Batch{})
	if len(l.slots)%batch == 0 {
		c.slab.prefetch(class, (*[batch]tagged.Index)(l.slots[max(len(l.slots)-2*batch, 0):]))
	}
	return c.pop(l)
}

func (s *Slab) prefetch(class int, slots *[len(prefetch.Batch{})]tagged.Index) {
	var bodies prefetch.Batch
	bases, unit := s.bases.head(), cmp.Or(s.unit, uintptr(s.classes[class].size))
	for n, i := range slots {
		bodies[n] = pointerTo(uintptr(*bases.at(pageOf(i))) + uintptr(i&offsetMask)*unit)
	}
	prefetch.ForWrite(&bodies)
}

func (c *Cache) list(class int) *list {
	if class < firstClasses {
		return &c.first[class]
	}
	if class -= firstClasses; class >= len(c.rest) {
		c.rest = append(c.rest, make([]list, class+1-len(c.rest))...)
	}
	return &c.rest[class]
}

// lists yields each class that has slots in the cache, and its list.
func (c *Cache) lists() iter.Seq2[int, *list] {
	return func(yield func(int, *list) bool) {
		for class := range firstClasses + len(c.rest) {
			if l := c.list(class); len(l.slots) > 0 && !yield(class, l) {
				return
			}
		}
	}
}

// updateLimit gives a class its part of the cache's limit, and returns the number of slots that
// move to or from the slab at once.
func (c *Cache) updateLimit(class int) (batch int) {
	s, l := c.slab, c.list(class)
	if !s.noCache {
		bytes := 2 * c.limit / (max(int(s.activeClasses.Load()), 1) + 1) // they are seldom all full at once
		if len(s.classes) > 1 {
			bytes = min(bytes, mostCachedBytes)
		}
		l.limit = min(bytes/int(s.classes[class].size), mostCachedSlots)
	}
	return min(max(l.limit/2, 1), largestBatch)
}

// Free makes slots reusable at once. They need not have come from this cache.
func (c *Cache) Free(slots ...tagged.Index) {
	s := c.slab
	draining := s.draining.Load() != 0
	if draining {
		c.FlushDraining()
	} else if l := &c.first[0]; !step.Debug && len(s.classes) == 1 && len(l.slots) < l.limit {
		if len(slots) == 1 {
			l.slots = append(l.slots, slots[0])
			return
		}
		n := min(len(slots), l.limit-len(l.slots)) // a whole scan's worth, in one copy
		l.slots, slots = append(l.slots, slots[:n]...), slots[n:]
	}
	for n, i := range slots {
		if step.Debug {
			s.noteFree(i)
		}
		if draining && s.IsDraining(i) {
			s.push(slots[n : n+1])
			continue
		}
		class := s.Class(i)
		l := c.list(class)
		if l.slots = append(l.slots, i); len(l.slots) > l.limit {
			c.shed(class)
		}
	}
}

// shed brings a class within its limit, a batch at a time.
func (c *Cache) shed(class int) {
	for l, batch := c.list(class), c.updateLimit(class); len(l.slots) > l.limit; {
		c.spill(l, batch)
	}
}

// spill gives the last n slots of a list back to their pages.
func (c *Cache) spill(l *list, n int) {
	keep := max(len(l.slots)-n, 0)
	// Slots of one page take one swap together. If they prove to be scattered, stop looking.
	for rest, gather := l.slots[keep:], true; len(rest) > 0; {
		together := 1
		for at := 1; at < len(rest) && (gather || at == together); at++ {
			if pageOf(rest[at]) == pageOf(rest[0]) {
				rest[at], rest[together] = rest[together], rest[at]
				together++
			}
		}
		c.slab.push(rest[:together])
		rest, gather = rest[together:], gather && together > 1
	}
	l.slots = l.slots[:keep]
}

// Flush gives back every slot in the cache.
func (c *Cache) Flush() {
	for _, l := range c.lists() {
		for len(l.slots) > 0 {
			c.spill(l, largestBatch)
		}
	}
}

// FlushDraining gives back the slots whose pages have begun to drain since its last call.
func (c *Cache) FlushDraining() {
	s := c.slab
	drains := s.drains.Load()
	if drains == c.drains {
		return
	}
	c.drains = drains
	for _, l := range c.lists() {
		l.slots = slices.DeleteFunc(l.slots, func(i tagged.Index) bool {
			draining := s.IsDraining(i)
			if draining {
				s.push([]tagged.Index{i})
			}
			return draining
		})
	}
}
