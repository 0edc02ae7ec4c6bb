package catalog

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/list"
)

func init() {
	structures = append(structures, Structure{
		Name: "list", Summary: "Valois's list, kept sorted through its cursors",
		Kind: SetKind, Linear: true, PinsChains: true, SkipsChains: true, New: Constructor(newCursorSet),
	})
}

// A cursorSet makes a set of a list as a user would, with public cursors alone.
type cursorSet struct {
	*list.List[uint64]
}

func newCursorSet(opts ...offheap.Option) (cursorSet, error) {
	l, err := list.New[uint64](opts...)
	return cursorSet{l}, err
}

// seekKey moves c to the first item that is not below key.
func seekKey(c *list.Cursor[uint64], key uint64) (found bool) {
	for ; ; c.Next() {
		if k, ok := c.Value(); !ok || k >= key {
			return ok && k == key
		}
	}
}

func (s cursorSet) Contains(key uint64) bool {
	c := s.First()
	defer c.Close()
	return seekKey(c, key)
}

func (s cursorSet) Add(key uint64) (bool, error) {
	c := s.First()
	defer c.Close()
	for ; !seekKey(c, key); c.Update() {
		if added, err := c.TryInsert(key); added || err != nil {
			return added, err
		}
	}
	return false, nil
}

func (s cursorSet) Remove(key uint64) bool {
	c := s.First()
	defer c.Close()
	for ; seekKey(c, key); c.Update() {
		if c.TryDelete() {
			return true
		}
	}
	return false
}
