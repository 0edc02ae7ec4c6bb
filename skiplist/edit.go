package skiplist

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// An edit is one operation that may change a key. It ends with a deferred leave.
type edit[K, V any] struct {
	m         *Map[K, V]
	g         *reclaim.Guard
	key       K
	lends     bool // current need not copy
	restarted bool
	fresh     tagged.Word // the new node, until it is published
	at        position    // of the last search
	trail     path
}

func (e *edit[K, V]) enter(m *Map[K, V], key K) bool {
	e.m, e.g, e.key = m, m.domain.Enter(), key
	return e.g != nil
}

func (e *edit[K, V]) leave() {
	e.discard()
	e.g.Leave()
}

// find searches for the key, and reports whether it is present.
func (e *edit[K, V]) find() bool {
	e.at = e.m.search(e.g, e.key, 0, &e.trail)
	return e.at.found
}

// current returns the value that find saw, or else the zero value.
func (e *edit[K, V]) current() (value V) {
	if e.at.found {
		value = read(e.g, e.g.Node(e.at.curr), e.m.value, e.lends)
	}
	return value
}

// gap returns the key's place on a level. One above the search's reach was empty.
func (e *edit[K, V]) gap(level int) gap {
	if level >= e.trail.levels {
		return gap{link: &e.m.head[level]}
	}
	return e.trail.gaps[level]
}

// Store sets the value of key. It fails with ErrFull, ErrTooLarge, ErrClosed or a marshaller's
// error, and then changes nothing.
func (m *Map[K, V]) Store(key K, value V) error {
	var e edit[K, V]
	if !e.enter(m, key) {
		return offheap.ErrClosed
	}
	defer e.leave()
	for {
		e.find()
		if done, err := e.put(value); done || err != nil {
			return err
		}
	}
}

// Swap sets the value of key, and returns the value that it had and whether it was
// present. It fails as [Map.Store] does.
func (m *Map[K, V]) Swap(key K, value V) (previous V, loaded bool, err error) {
	var e edit[K, V]
	if !e.enter(m, key) {
		return previous, false, offheap.ErrClosed
	}
	defer e.leave()
	for {
		found, old := e.find(), e.current()
		if done, err := e.put(value); err != nil {
			return previous, false, err
		} else if done {
			return old, found, nil
		}
	}
}

// LoadOrStore returns the value of key and true if it is present. Otherwise it
// stores value and returns it and false, or fails as [Map.Store] does.
func (m *Map[K, V]) LoadOrStore(key K, value V) (actual V, loaded bool, err error) {
	var e edit[K, V]
	if !e.enter(m, key) {
		return actual, false, offheap.ErrClosed
	}
	defer e.leave()
	for !e.find() {
		if done, err := e.put(value); err != nil {
			return actual, false, err
		} else if done {
			return value, false, nil
		}
	}
	return e.current(), true, nil
}

// Delete removes key, if it is present.
func (m *Map[K, V]) Delete(key K) {
	var e edit[K, V]
	if !e.enter(m, key) {
		return
	}
	defer e.leave()
	for e.find() && !e.remove() {
	}
}

// LoadAndDelete removes key, and returns the value that it had and whether it was
// present.
func (m *Map[K, V]) LoadAndDelete(key K) (value V, loaded bool) {
	var e edit[K, V]
	if !e.enter(m, key) {
		return value, false
	}
	defer e.leave()
	for e.find() {
		if old := e.current(); e.remove() {
			return old, true
		}
	}
	return value, false
}

func read[T any](g *reclaim.Guard, n reclaim.Node, field reclaim.Field[T], lends bool) T {
	if lends {
		return field.View(g, n)
	}
	return field.Load(g, n)
}
