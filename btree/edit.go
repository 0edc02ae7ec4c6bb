package btree

import (
	"cmp"
	"fmt"
	"unsafe"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// An edit is a cursor that may have a new record. It ends with a deferred leave.
type edit struct {
	cursor
	fresh     tagged.Word // until it is published
	restarted bool        // so no protection is left
}

func (e *edit) discard() {
	if !e.fresh.IsNil() {
		unseal(e.g.Node(e.fresh))
		e.g.Discard(newRecordSlot, e.fresh)
		e.fresh = 0
	}
}

func (e *edit) leave() {
	e.discard()
	e.g.Leave()
}

// put tries to give a key a value, in the state that the last search saw it in. It reports false, with no error, if the caller
// must search again. The new record is kept for that next try, so the value must be the same unless it is discarded.
func (m *Map[K, V]) put(e *edit, key K, value V) (done bool, err error) {
	var packed []byte
	if m.tree.isPacked {
		packed = unsafe.Slice((*byte)(unsafe.Pointer(&value)), unsafe.Sizeof(value)) // a packed V is pointer-free
	} else if e.fresh.IsNil() {
		err = m.newRecord(e, key, value)
	}
	if err == nil {
		done, err = e.put(packed, e.fresh)
	}
	if done {
		e.fresh = 0
	} else if err != nil {
		if e.discard(); e.g.Restart() {
			e.restarted, err = true, nil
		}
	}
	return done, err
}

func (m *Map[K, V]) newRecord(e *edit, key K, value V) (err error) {
	if e.g.Replacing(0); e.found {
		e.g.Replacing(e.record)
	}
	var n reclaim.Node
	if e.fresh, n, err = (reclaim.Record[K, V]{First: m.key, Second: m.value}).Alloc(e.g, newRecordSlot, recordClass, key, value); err == nil {
		seal(e.g, n, m.key)
	}
	return err
}

// Store sets the value of key. It fails with ErrFull, ErrTooLarge, ErrClosed or a marshaller's
// error, and then changes nothing.
func (m *Map[K, V]) Store(key K, value V) error {
	_, _, err := m.store(key, value, false, true)
	return err
}

// Swap sets the value of key, and returns the value that it had and whether it was
// present. It fails as [Map.Store] does.
func (m *Map[K, V]) Swap(key K, value V) (previous V, loaded bool, err error) {
	return m.store(key, value, true, true)
}

// LoadOrStore returns the value of key and true if it is present. Otherwise it
// stores value and returns it and false, or fails as [Map.Store] does.
func (m *Map[K, V]) LoadOrStore(key K, value V) (actual V, loaded bool, err error) {
	if actual, loaded, err = m.store(key, value, true, false); !loaded && err == nil {
		actual = value
	}
	return actual, loaded, err
}

func (m *Map[K, V]) store(key K, value V, loads, overwrites bool) (none V, loaded bool, err error) {
	var e edit
	if !e.enter(&m.tree) {
		return none, false, offheap.ErrClosed
	}
	defer e.leave()
	for {
		var old V
		if m.search(&e.cursor, key, true); e.found && loads {
			old = m.valueAt(&e.cursor, false)
		}
		if e.found && !overwrites {
			return old, true, nil
		}
		if done, err := m.put(&e, key, value); err != nil {
			return none, false, err
		} else if done {
			return old, e.found, nil
		}
	}
}

// Delete removes key, if it is present.
func (m *Map[K, V]) Delete(key K) { m.delete(key, false) }

// LoadAndDelete removes key, and returns the value that it had and whether it was
// present.
func (m *Map[K, V]) LoadAndDelete(key K) (value V, loaded bool) { return m.delete(key, true) }

func (m *Map[K, V]) delete(key K, loads bool) (none V, loaded bool) {
	var c cursor
	if !c.enter(&m.tree) {
		return none, false
	}
	defer c.g.Leave()
	for m.search(&c, key, false); c.found; m.search(&c, key, false) {
		var old V
		if loads {
			old = m.valueAt(&c, false)
		}
		if c.remove() {
			m.tidy(&c, key)
			return old, true
		}
	}
	return none, false
}

// tidy follows the removal of a key. Other goroutines can make a step fail, so their number is bounded.
func (m *Map[K, V]) tidy(c *cursor, key K) {
	for steps, more := 0, c.tidyLeaf(); more && steps < 2*maxDepth; steps++ {
		m.search(c, key, false)
		more = c.tidyPath()
	}
}

// Compute calls f with the value of key and whether it is present, and atomically
// does what f asks: Keep, Update to the value that f returns, or Delete. It returns
// the value that the key then has and whether it is present, except that deleting
// a present key returns the deleted value and false.
//
// If the key changes before the result is applied, f runs again. It gets a copy of
// the value, which it may keep. It may use the map, but if it writes to
// this same key on every run, Compute never ends.
//
// Compute fails as [Map.Store] does, and also for an unknown Op. If the map is
// closed while f runs, the error is ErrClosed.
func (m *Map[K, V]) Compute(key K, f func(old V, loaded bool) (V, offheap.Op)) (value V, present bool, err error) {
	return m.compute(key, false, f)
}

// An observation is what a search found for a key. A record must stay protected for as long as it is compared with others.
type observation struct {
	found  bool
	record tagged.Word
	value  [largestPackedValue]byte
}

func (c *cursor) observe() (seen observation) {
	if seen.found = c.found; c.found && c.t.isPacked {
		copy(seen.value[:], c.t.valueBytes(c.leaf(), c.index, 1))
	} else if c.found {
		seen.record = c.record
	}
	return seen
}

func (m *Map[K, V]) compute(key K, lends bool, f func(old V, loaded bool) (V, offheap.Op)) (none V, present bool, err error) {
	var e edit
	if !e.enter(&m.tree) {
		return none, false, offheap.ErrClosed
	}
	defer e.leave()
	current := func() (value V) {
		if e.found {
			value = m.valueAt(&e.cursor, lends)
		}
		return value
	}
	for m.search(&e.cursor, key, true); ; e.discard() {
		seen := e.observe()
		if !lends { // otherwise f is one of ours
			e.g.Pause()
		}
		next, op := f(current(), seen.found)
		switch e.g.Resume(); {
		case e.g.Closed():
			return none, false, offheap.ErrClosed
		case op > offheap.Delete:
			return none, false, fmt.Errorf("btree: Compute's function returned the unknown Op %d", op)
		case op == offheap.Keep, op == offheap.Delete && !seen.found:
			return current(), seen.found, nil // not f's copy, which it may have changed
		}
		// The answer of f stands for as long as the key is as it was, whatever its neighbours do.
		e.side, e.restarted = e.side^1, false
		for same := true; same; same = e.observe() == seen && !(e.restarted && !seen.record.IsNil()) {
			if op == offheap.Delete {
				if old := current(); e.remove() {
					m.tidy(&e.cursor, key)
					return old, false, nil
				}
			} else if done, err := m.put(&e, key, next); err != nil {
				return none, false, err
			} else if done {
				return next, true, nil
			}
			m.search(&e.cursor, key, true)
		}
	}
}

// CompareAndSwap sets the value of key to new if it is present and equal to old, and reports whether
// it did. Values compare as with ==, but slices, maps and pointers by their contents, times by their instants and
// offsets, and marshalled parts by their bytes. Nil equals empty. It fails as [Map.Store] does.
func (m *Map[K, V]) CompareAndSwap(key K, old, new V) (swapped bool, err error) {
	var failure error
	swapped, err = m.changeIf(key, new, offheap.Update, func(value V) (equal bool) {
		equal, failure = codec.Equal(m.types.Value, value, old)
		return equal
	})
	return swapped, cmp.Or(err, failure)
}

// CompareAndDelete removes key if its value is equal to old, as [Map.CompareAndSwap] compares them,
// and reports whether it did.
func (m *Map[K, V]) CompareAndDelete(key K, old V) (deleted bool) {
	deleted, _ = m.changeIf(key, old, offheap.Delete, func(value V) bool {
		equal, _ := codec.Equal(m.types.Value, value, old)
		return equal
	})
	return deleted
}

// DeleteFunc removes each entry for which del returns true, and returns how many it removed. It lends
// del the entries as [Map.ViewAll] does. Each removal is atomic: if the value has changed since del saw
// it, del is asked about the new one.
func (m *Map[K, V]) DeleteFunc(del func(K, V) bool) (deleted int) {
	m.each(span[K]{toward: forward, lends: true, renews: true}, func(key K, seen V) bool {
		if del(key, seen) {
			done, _ := m.changeIf(key, seen, offheap.Delete, func(value V) bool {
				equal, _ := codec.Equal(m.types.Value, value, seen)
				return equal || del(key, value)
			})
			deleted += oneIf(done)
		}
		return true
	})
	return deleted
}

// changeIf updates or deletes a key that is present, if its value matches.
func (m *Map[K, V]) changeIf(key K, next V, op offheap.Op, matches func(V) bool) (changed bool, err error) {
	_, _, err = m.compute(key, true, func(value V, loaded bool) (V, offheap.Op) {
		if changed = loaded && matches(value); changed {
			return next, op
		}
		return next, offheap.Keep
	})
	return changed && err == nil, err
}
