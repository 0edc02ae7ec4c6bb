package embedding

import (
	"cmp"
	"context"
	"iter"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/list"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/stack"
)

// common is what every container has.
type common interface {
	Len() int
	Stats() offheap.Stats
	Reclaim()
	Trim()
	Close() error
}

// A container is any of the containers, holding numbers. A map holds n under key n.
// Functions that a container has no method for are nil.
type container struct {
	common
	domain *reclaim.Domain

	put func(n uint64) error
	// take removes n if the container has keys, and otherwise its next item.
	take func(n uint64) (uint64, bool)
	has  func(n uint64) bool
	all  iter.Seq[uint64]

	// inserts and removals are all the other ways to do what put and take do.
	inserts   []func(n uint64) error
	removals  []func(n uint64) (uint64, bool)
	callbacks map[string]callback

	wait  func(context.Context) (uint64, error)
	view  func(n uint64) bool
	erase func(n uint64) // copies nothing out
	clear func()
}

// A callback runs body inside some method of a container that holds the item 0. The
// argument of body reads, again, the item that the method handed over.
type callback func(body func(item func() uint64))

func (c codec[T]) decodeIf(v T, ok bool) (uint64, bool) {
	if !ok {
		return 0, false
	}
	return c.decode(v), true
}

func (c codec[T]) decodeAll(items iter.Seq[T]) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		items(func(v T) bool { return yield(c.decode(v)) })
	}
}

// firstOf is the callback of a loop that stops after one item.
func firstOf[T any](c codec[T], items iter.Seq[T]) callback {
	return func(body func(func() uint64)) {
		for v := range items {
			body(func() uint64 { return c.decode(v) })
			break
		}
	}
}

func values[K, V any](entries iter.Seq2[K, V]) iter.Seq[V] {
	return func(yield func(V) bool) { entries(func(_ K, v V) bool { return yield(v) }) }
}

type anyQueue[T any] interface {
	common
	Enqueue(T) error
	Dequeue() (T, bool)
	EnqueueBatch([]T) (int, error)
	DequeueBatch([]T) int
	DequeueWait(context.Context) (T, error)
}

func adaptQueue[T any, Q anyQueue[T]](q Q, c codec[T]) *container {
	return &container{
		common: q,
		put:    func(n uint64) error { return q.Enqueue(c.encode(n)) },
		take:   func(uint64) (uint64, bool) { return c.decodeIf(q.Dequeue()) },
		inserts: []func(uint64) error{func(n uint64) error {
			_, err := q.EnqueueBatch([]T{c.encode(n)})
			return err
		}},
		removals: []func(uint64) (uint64, bool){func(uint64) (uint64, bool) {
			batch := make([]T, 1)
			ok := q.DequeueBatch(batch) == 1
			return c.decodeIf(batch[0], ok)
		}},
		wait: func(ctx context.Context) (uint64, error) {
			v, err := q.DequeueWait(ctx)
			n, _ := c.decodeIf(v, err == nil)
			return n, err
		},
	}
}

func adaptStack[T any](s *stack.Stack[T], c codec[T]) *container {
	return &container{
		common: s,
		put:    func(n uint64) error { return s.Push(c.encode(n)) },
		take:   func(uint64) (uint64, bool) { return c.decodeIf(s.Pop()) },
	}
}

func adaptSet[K cmp.Ordered](s *list.Set[K], c codec[K]) *container {
	return &container{
		common:    s,
		put:       func(n uint64) error { _, err := s.Add(c.encode(n)); return err },
		take:      func(n uint64) (uint64, bool) { return n, s.Remove(c.encode(n)) },
		erase:     func(n uint64) { s.Remove(c.encode(n)) },
		has:       func(n uint64) bool { return s.Contains(c.encode(n)) },
		all:       c.decodeAll(s.All()),
		callbacks: map[string]callback{"All": firstOf(c, s.All())},
	}
}

// adaptList works at the front, so the list behaves as a stack.
func adaptList[T any](l *list.List[T], c codec[T]) *container {
	return &container{
		common: l,
		put:    func(n uint64) error { return l.PushFront(c.encode(n)) },
		take: func(uint64) (uint64, bool) {
			at := l.First()
			defer at.Close()
			for ; ; at.Update() {
				if v, ok := at.Value(); !ok || at.TryDelete() {
					return c.decodeIf(v, ok)
				}
			}
		},
		inserts: []func(uint64) error{func(n uint64) error {
			at := l.First()
			defer at.Close()
			for ; ; at.Update() {
				if ok, err := at.TryInsert(c.encode(n)); ok || err != nil {
					return err
				}
			}
		}},
		all: c.decodeAll(l.All()),
		callbacks: map[string]callback{
			"All": firstOf(c, l.All()),
			"Cursor": func(body func(func() uint64)) {
				at := l.First()
				defer at.Close()
				first, _ := c.decodeIf(at.Value())
				body(func() uint64 {
					if n, ok := c.decodeIf(at.Value()); ok {
						return n
					}
					return first // the list is closed
				})
			},
		},
	}
}

type anyMap[K, V any] interface {
	common
	Load(K) (V, bool)
	Store(K, V) error
	Swap(K, V) (V, bool, error)
	LoadOrStore(K, V) (V, bool, error)
	LoadAndDelete(K) (V, bool)
	Delete(K)
	Compute(K, func(V, bool) (V, offheap.Op)) (V, bool, error)
	View(K, func(V)) bool
	CompareAndSwap(K, V, V) (bool, error)
	CompareAndDelete(K, V) bool
	DeleteFunc(func(K, V) bool) int
	All() iter.Seq2[K, V]
	ViewAll() iter.Seq2[K, V]
	Clear()
}

func adaptMap[K, V any](m anyMap[K, V], keys codec[K], c codec[V]) *container {
	check := func(v V) { c.decode(v) }
	return &container{
		common: m,
		put:    func(n uint64) error { return m.Store(keys.encode(n), c.encode(n)) },
		take:   func(n uint64) (uint64, bool) { return c.decodeIf(m.LoadAndDelete(keys.encode(n))) },
		has: func(n uint64) bool {
			got, ok := c.decodeIf(m.Load(keys.encode(n)))
			return ok && got == n
		},
		all:   c.decodeAll(values(m.All())),
		view:  func(n uint64) bool { return m.View(keys.encode(n), check) },
		erase: func(n uint64) { m.Delete(keys.encode(n)) },
		clear: m.Clear,
		inserts: []func(uint64) error{
			func(n uint64) error { _, _, err := m.LoadOrStore(keys.encode(n), c.encode(n)); return err },
			func(n uint64) error { _, _, err := m.Swap(keys.encode(n), c.encode(n)); return err },
			func(n uint64) error {
				_, _, err := m.Compute(keys.encode(n), func(V, bool) (V, offheap.Op) { return c.encode(n), offheap.Update })
				return err
			},
		},
		removals: []func(uint64) (uint64, bool){func(n uint64) (got uint64, ok bool) {
			_, _, err := m.Compute(keys.encode(n), func(old V, loaded bool) (V, offheap.Op) {
				got, ok = c.decodeIf(old, loaded)
				return old, offheap.Delete
			})
			return got, ok && err == nil
		}, func(n uint64) (uint64, bool) { return n, m.CompareAndDelete(keys.encode(n), c.encode(n)) }},
		callbacks: map[string]callback{
			"All":     firstOf(c, values(m.All())),
			"ViewAll": firstOf(c, values(m.ViewAll())),
			"DeleteFunc": func(body func(func() uint64)) {
				first := true
				m.DeleteFunc(func(_ K, v V) bool {
					if first {
						first = false
						body(func() uint64 { return c.decode(v) })
					}
					return false
				})
			},
			"View": func(body func(func() uint64)) {
				m.View(keys.encode(0), func(v V) { body(func() uint64 { return c.decode(v) }) })
			},
			"Compute": func(body func(func() uint64)) {
				_, _, _ = m.Compute(keys.encode(0), func(v V, _ bool) (V, offheap.Op) {
					body(func() uint64 { return c.decode(v) })
					return v, offheap.Keep
				})
			},
		},
	}
}

type orderedMap[T any] interface {
	anyMap[T, T]
	Backward() iter.Seq2[T, T]
	Range(lo, hi T) iter.Seq2[T, T]
}

func adaptOrdered[M orderedMap[T], T any](m M, c codec[T]) *container {
	adapted := adaptMap[T, T](m, c, c)
	adapted.callbacks["Backward"] = firstOf(c, values(m.Backward()))
	adapted.callbacks["Range"] = firstOf(c, values(m.Range(c.encode(0), c.encode(1))))
	return adapted
}
