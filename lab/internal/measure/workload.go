package measure

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
)

// A Workload is what the workers do. On a queue or a stack each one inserts and
// removes in turn. On a set or a map each draws keys from twice Size, and splits
// what is not a read evenly between inserts and removals.
type Workload struct {
	Goroutines int
	Size       int  // items at the start
	Reads      int  // percent
	Zipf       bool // keys are skewed, not uniform
	Stall      bool // one more goroutine is parked in mid-operation
	Threads    bool // each worker has an OS thread, for the kernel to preempt
	OtherWork  int  // steps of private arithmetic after each operation on a queue
	MaxNodes   int  // memory is capped at what this many items take

	Script Script // replaces the random operations on a set
	Ops    int    // the length of the script, at most Size
	// Sliced runs a script on one processor, where the workers take turns of
	// MeanSlice links on average. It is for counting work, not for timing it.
	Sliced bool
}

// A Script is a fixed list of updates, each of which succeeds.
type Script uint8

// The scripts.
const (
	NoScript Script = iota
	Inserts
	Deletes
	InsertsAndDeletes
)

// MeanSlice is the mean length of a turn in a sliced workload.
const MeanSlice = 100

func (w Workload) processors() int {
	switch {
	case w.Sliced:
		return 1
	case w.Threads: // or Go's scheduler would share the cores out, not the kernel
		return max(w.Goroutines, runtime.GOMAXPROCS(0))
	}
	return runtime.GOMAXPROCS(0)
}

func (w Workload) warmUp(duration time.Duration) time.Duration {
	if w.Script != NoScript {
		return 0
	}
	return min(duration/5, 50*time.Millisecond)
}

// spareItems returns the room that is mapped and touched beforehand for what a lap
// of that length will leak. Page faults would otherwise take up to a third of
// the time of a leaking queue or stack, which would flatter every other
// scheme. A set or a map gets none: it would build its index to match.
func (c Case) spareItems(length time.Duration) int {
	if kind := c.Pair.Structure.Kind; !c.Pair.Scheme.Leaks || kind != catalog.QueueKind && kind != catalog.StackKind {
		return 0
	}
	const fastestInsert, most = 12 * time.Nanosecond, 8 << 20 // with its removal
	return int(min(length/fastestInsert, most))
}

// maxBytes turns MaxNodes into a cap, by asking the pair what that many take.
func (c Case) maxBytes() (int64, error) {
	if c.MaxNodes == 0 {
		return 0, nil
	}
	instance, err := c.Pair.New(offheap.WithCapacity(c.MaxNodes))
	if err != nil {
		return 0, err
	}
	defer instance.Close()
	return instance.Stats().MappedBytes, nil
}

// A subject is an instance, seen as the interface of its kind. One field is set.
type subject struct {
	queue catalog.Queue
	stack catalog.Stack
	set   catalog.Set
	table catalog.Map
	cache catalog.Cache
}

func subjectOf(instance catalog.Container, kind catalog.Kind) (s subject, err error) {
	var ok bool
	switch kind {
	case catalog.QueueKind:
		s.queue, ok = instance.(catalog.Queue)
	case catalog.StackKind:
		s.stack, ok = instance.(catalog.Stack)
	case catalog.SetKind:
		s.set, ok = instance.(catalog.Set)
	case catalog.MapKind:
		s.table, ok = instance.(catalog.Map)
	case catalog.CacheKind:
		s.cache, ok = instance.(catalog.Cache)
	}
	if !ok {
		return s, fmt.Errorf("its kind is %s, but %T lacks the methods of that kind", kind, instance)
	}
	return s, nil
}

// Check returns why a pair cannot be measured, or nil.
func Check(pair catalog.Pair) error {
	instance, err := pair.New()
	if err != nil {
		return err
	}
	defer instance.Close()
	_, err = subjectOf(instance, pair.Structure.Kind)
	return err
}

func (s subject) insert(key uint64) (err error) {
	switch {
	case s.queue != nil:
		return s.queue.Enqueue(key)
	case s.stack != nil:
		return s.stack.Push(key)
	case s.set != nil:
		_, err = s.set.Add(key)
		return err
	case s.cache != nil:
		return s.cache.Store(key, key)
	}
	return s.table.Store(key, key)
}

// read is the nearest that each kind has to a read. It leaves the size as it was.
func (s subject) read(key uint64) {
	var removed bool
	switch {
	case s.queue != nil:
		_, removed = s.queue.Dequeue()
	case s.stack != nil:
		_, removed = s.stack.Pop()
	case s.set != nil:
		s.set.Contains(key)
	case s.cache != nil:
		s.cache.Load(key)
	default:
		s.table.Load(key)
	}
	if removed {
		_ = s.insert(key) // if memory is full, the workers report it
	}
}

// fill inserts the keys of even rank. They come in no order, so a list's nodes lie
// as scattered in memory as they would after long use.
func (s subject) fill(ctx context.Context, w Workload) error {
	key := func(i int) uint64 { return keyOf(2 * uint64(i)) }
	if w.Script != NoScript { // filled too often for that: each key goes in at the front
		keys := make([]uint64, w.Size)
		for i := range keys {
			keys[i] = key(i)
		}
		slices.SortFunc(keys, func(a, b uint64) int { return cmp.Compare(b, a) })
		key = func(i int) uint64 { return keys[i] }
	}
	for i := range w.Size {
		if err := cmp.Or(ctx.Err(), s.insert(key(i))); err != nil {
			return fmt.Errorf("filling to %d items: %w", w.Size, err)
		}
	}
	return nil
}
