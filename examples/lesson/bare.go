// Package lesson has the code of docs/lesson.md: Treiber's stack, first with the ABA bug and then mended in three ways.
package lesson

import (
	"github.com/offheap/offheap/arena"
	"github.com/offheap/offheap/tagged"
)

// A Bare stack frees each node as soon as it is popped. Only a tag on its top keeps that correct.
type Bare struct {
	nodes *arena.Arena
	top   tagged.Cell
	// newTop returns the word that takes the place of top, to name another node.
	newTop func(top tagged.Word, i tagged.Index) tagged.Word
}

// NewBroken returns a stack whose top is only an index. It has the ABA bug.
func NewBroken() (*Bare, error) {
	return newBare(func(_ tagged.Word, i tagged.Index) tagged.Word { return tagged.To(i) })
}

// NewTagged returns a stack that raises the tag of its top at each change.
func NewTagged() (*Bare, error) { return newBare(tagged.Word.Next) }

func newBare(newTop func(tagged.Word, tagged.Index) tagged.Word) (*Bare, error) {
	// A slow Pop may read the link of a node that is free. So the link lies in the header, which outlives the node.
	nodes, err := arena.New(arena.Config{Sizes: []int{8}, Header: 8, KeepHeaders: true, NoCache: true})
	if err != nil {
		return nil, err
	}
	return &Bare{nodes: nodes, newTop: newTop}, nil
}

// The arena gives untyped addresses. These casts are safe because a header and a node each have eight bytes.

func (s *Bare) next(i tagged.Index) *tagged.Cell { return (*tagged.Cell)(s.nodes.Header(i)) }
func (s *Bare) item(i tagged.Index) *uint64      { return (*uint64)(s.nodes.Pointer(i)) }

// Push adds an item.
func (s *Bare) Push(item uint64) error {
	i, err := s.nodes.Alloc(0)
	if err != nil {
		return err
	}
	*s.item(i) = item
	for {
		top := s.top.Load()
		s.next(i).Store(top)
		if s.top.CompareAndSwap(top, s.newTop(top, i)) {
			return nil
		}
	}
}

// Pop removes the newest item.
func (s *Bare) Pop() (item uint64, ok bool) {
	for {
		top := s.top.Load()
		if top.IsNil() {
			return 0, false
		}
		next := s.next(top.Index()).Load()
		if s.top.CompareAndSwap(top, s.newTop(top, next.Index())) {
			item = *s.item(top.Index())
			s.nodes.Free(top.Index())
			return item, true
		}
	}
}

// Close unmaps the stack, which must be out of use.
func (s *Bare) Close() error {
	s.nodes.Close()
	return nil
}
