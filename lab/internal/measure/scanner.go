package measure

import (
	"iter"
	"math"
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/lab/catalog"
)

// A scanner is a goroutine that reads the whole structure, again and again.
type scanner struct {
	_    cacheline.Pad
	lap  *lap
	read longRead
	seen int64 // items, after the warm-up
	_    cacheline.Pad
}

// A longRead passes over the items, and tells more how many it has passed since the last call. It stops if that reports false.
type longRead func(more func(items int) bool)

// newScanners returns none if the structure has no long read.
func (l *lap) newScanners(instance catalog.Container) (scanners []*scanner) {
	if read := l.longReadOf(instance); read != nil {
		for range l.Scanners {
			scanners = append(scanners, &scanner{lap: l, read: read})
		}
	}
	return scanners
}

func (l *lap) longReadOf(instance catalog.Container) longRead {
	if l.Pair.Structure.Linear && l.subject.set != nil { // one operation, in every list alike
		return func(more func(int) bool) {
			l.subject.set.Contains(math.MaxUint64)
			more(l.Size)
		}
	}
	switch m := instance.(type) {
	case iterable[uint64]:
		return iterationOf(m)
	case iterable[[]byte]:
		return iterationOf(m)
	}
	return nil
}

type iterable[V any] interface {
	All() iter.Seq2[uint64, V]
}

func iterationOf[V any](m iterable[V]) longRead {
	return func(more func(int) bool) {
		for range m.All() {
			if !more(1) {
				return
			}
		}
	}
}

func (s *scanner) work(over *atomic.Bool) {
	const itemsPerClockReading = 256
	uncounted := 0
	more := func(items int) bool {
		if uncounted += items; uncounted >= itemsPerClockReading {
			if now() >= s.lap.warm {
				s.seen += int64(uncounted)
			}
			uncounted = 0
		}
		return !over.Load()
	}
	for !over.Load() {
		s.read(more)
	}
}

func (l *lap) scanned() (items int64) {
	for _, s := range l.scanners {
		items += s.seen
	}
	return items
}
