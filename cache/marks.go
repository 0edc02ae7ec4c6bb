package cache

import (
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// marks has a number for each position of the ring, and finds one that is high enough without a walk round the ring.
// For each group of positions it keeps a bound that none of their numbers exceeds.
//
// Marks only say where to look. Whoever follows one looks at the segment itself, and corrects the mark.
type marks struct {
	words  [][wordsPerPosition]atomic.Uint64
	column int
	span   *tagged.Counter // the ring's
	bounds []atomic.Uint64
	next   atomic.Int64 // the position at which the next search begins, so that every segment gets its turn
}

const positionsPerGroup = 256

func (m *marks) init(words [][wordsPerPosition]atomic.Uint64, column int, span *tagged.Counter) {
	m.words, m.column, m.span = words, column, span
	m.bounds = make([]atomic.Uint64, (len(words)+positionsPerGroup-1)/positionsPerGroup)
}

func (m *marks) at(position int) *atomic.Uint64 { return &m.words[position][m.column] }

func (m *marks) clear(position int) {
	step.Hint()
	m.at(position).Store(0)
}

// raise makes a position's number at least n.
func (m *marks) raise(position int, n uint64) {
	raise(m.at(position), n)
	raise(&m.bounds[position/positionsPerGroup], n)
}

func raise(word *atomic.Uint64, n uint64) {
	step.Hint()
	for old := word.Load(); old < n && !word.CompareAndSwap(old, n); {
		old = word.Load()
	}
}

// findInTurn is find from where it last left off.
func (m *marks) findInTurn(least uint64, span int) (position int, ok bool) {
	if position, ok = m.find(least, int(m.next.Load())&(span-1), span); ok {
		m.next.Store(int64(position + 1))
	}
	return position, ok
}

// find returns the first position round the ring whose number is at least so high.
func (m *marks) find(least uint64, from, span int) (position int, ok bool) {
	groups := (span + positionsPerGroup - 1) / positionsPerGroup // a power of two, as span is
	for i := range groups + 1 {                                  // the first group again, for the positions before from
		group := (from/positionsPerGroup + i) & (groups - 1)
		if m.bounds[group].Load() < least {
			continue
		}
		start, end := group*positionsPerGroup, min((group+1)*positionsPerGroup, span)
		if i == 0 {
			start = from
		}
		for position = start; position < end; position++ {
			if m.at(position).Load() >= least {
				return position, true
			}
		}
		if start == group*positionsPerGroup {
			m.measure(group)
		}
	}
	return 0, false
}

// measure lowers a group's bound to its highest number. It clears the bound first, so that a raise beside it is not lost.
// That raise may be at a position that the ring has only just gained, so it reads the span afterwards too.
func (m *marks) measure(group int) {
	step.Hint()
	m.bounds[group].Store(0)
	end, highest := min((group+1)*positionsPerGroup, int(m.span.Load())), uint64(0)
	for position := group * positionsPerGroup; position < end; position++ {
		highest = max(highest, m.at(position).Load())
	}
	raise(&m.bounds[group], highest)
}
