//go:build offheap_sim

package scenes

import (
	"fmt"
	"slices"
)

// A listCall is a call of a cursor list, or of the calling thread's cursor.
type listCall string

const (
	pushFront   listCall = "PushFront"
	pushBack    listCall = "PushBack"
	next        listCall = "Next"
	update      listCall = "Update"
	tryInsert   listCall = "TryInsert"
	tryDelete   listCall = "TryDelete"
	deleteItem  listCall = "Delete"
	insertAfter listCall = "InsertAfter"
)

var listCalls = []listCall{pushFront, pushBack, next, update, tryInsert, tryDelete, deleteItem, insertAfter}

// Items are positive, and each is inserted once. This stands for the head and for the end.
const noItem = 0

// A sequentialList is the specification of a list and its cursors. It keeps deleted items in their places, as cursors
// remember them.
type sequentialList struct {
	items, deleted []int
	cursors        [3]sequentialCursor
}

type sequentialCursor struct {
	from, item int
	stale      bool
}

func (l sequentialList) clone() sequentialList {
	l.items, l.deleted = slices.Clone(l.items), slices.Clone(l.deleted)
	return l
}

func (l sequentialList) isPresent(item int) bool {
	return item != noItem && !slices.Contains(l.deleted, item)
}

func (l sequentialList) present() []int {
	return slices.DeleteFunc(slices.Clone(l.items), func(item int) bool { return !l.isPresent(item) })
}

// after returns what follows the nearest of an item and its predecessors that remains.
func (l sequentialList) after(item int) int {
	at := slices.Index(l.items, item)
	for at >= 0 && !l.isPresent(l.items[at]) {
		at--
	}
	if found := slices.IndexFunc(l.items[at+1:], l.isPresent); found >= 0 {
		return l.items[at+1+found]
	}
	return noItem
}

func (l *sequentialList) insertBefore(item, added int) {
	at := len(l.items)
	if item != noItem {
		at = slices.Index(l.items, item)
	}
	l.items = slices.Insert(l.items, at, added)
	l.disturb(item)
}

func (l *sequentialList) disturb(item int) {
	for i, c := range l.cursors {
		l.cursors[i].stale = c.stale || c.item == item
	}
}

// call returns what the call reports, or true if it reports nothing.
func (l *sequentialList) call(thread int, call listCall, added int) (ok bool) {
	c := &l.cursors[thread]
	switch call {
	case pushFront:
		l.insertBefore(l.after(noItem), added)
	case pushBack:
		l.insertBefore(noItem, added)
	case next:
		if c.item == noItem {
			return false
		}
		*c = sequentialCursor{from: c.item, item: l.after(c.item)}
	case update:
		*c = sequentialCursor{from: c.from, item: l.after(c.from)}
	case tryInsert:
		if c.stale {
			return false
		}
		l.insertBefore(c.item, added)
	case insertAfter:
		if !l.isPresent(c.item) {
			return false
		}
		l.insertBefore(l.after(c.item), added)
	case tryDelete, deleteItem:
		if !l.isPresent(c.item) || call == tryDelete && c.stale {
			return false
		}
		l.deleted = append(l.deleted, c.item)
		l.disturb(c.item)
	}
	return true
}

// A listEvent is a finished call.
type listEvent struct {
	call         listCall
	added        int
	ok           bool
	visits       int // the cursor's item afterwards
	began, ended int
}

func (e listEvent) String() string {
	return fmt.Sprintf("%s of %d from %d to %d: %t, at %d", e.call, e.added, e.began, e.ended, e.ok, e.visits)
}

// explains reports whether some order of the threads' events gives their results and the final items, and keeps real time.
func (l sequentialList) explains(threads [][]listEvent, final []int) bool {
	finished := true
	for thread, events := range threads {
		if len(events) == 0 {
			continue
		}
		finished = false
		e, then := events[0], l.clone()
		mustWait := slices.ContainsFunc(threads, func(other []listEvent) bool { return len(other) > 0 && other[0].ended < e.began })
		if mustWait || then.call(thread, e.call, e.added) != e.ok || then.cursors[thread].item != e.visits {
			continue
		}
		rest := slices.Clone(threads)
		if rest[thread] = events[1:]; then.explains(rest, final) {
			return true
		}
	}
	return finished && slices.Equal(l.present(), final)
}
