package measure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A subject is an instance, seen as the interface of its kind. One field is set.
type subject struct {
	queue catalog.Queue
	stack catalog.Stack
	set   catalog.Set
	table catalog.Map
	cache catalog.Cache
}

func (c Case) subjectOf(instance catalog.Container) (s subject, err error) {
	kind, ok := c.Pair.Structure.Kind, false
	if c.Payload > 0 {
		return subjectWithPayload(instance, kind, c.Payload)
	}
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

// Check returns why a pair cannot be measured with values of so many bytes, or nil.
func Check(pair catalog.Pair, payload int) error {
	c := Case{Pair: pair, Workload: Workload{Payload: payload}}
	instance, err := c.newInstance()
	if err != nil {
		return err
	}
	defer instance.Close()
	_, err = c.subjectOf(instance)
	return err
}

func (c Case) newInstance(opts ...offheap.Option) (catalog.Container, error) {
	if c.Payload > 0 {
		if c.Pair.Structure.New = c.Pair.Structure.NewBytes; c.Pair.Structure.New == nil {
			return nil, errors.New("it has no form that stores a payload")
		}
	}
	return c.Pair.New(opts...)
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

// protectsNodes reports whether most reads of keys that are present protect a node. If not, the time of the structure says little
// about its scheme. Nothing else may be running.
func (s subject) protectsNodes(domain *reclaim.Domain, size int) bool {
	const reads = 16
	protecting := 0
	for i := range reads {
		protects := false
		domain.Intercept(func(protected tagged.Word) { protects = protects || !protected.IsNil() })
		if s.read(keyOf(2 * uint64(i%size))); protects {
			protecting++
		}
	}
	domain.Intercept(nil)
	return protecting > reads/2
}
