package embedding

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
)

func FuzzQueue(f *testing.F)          { fuzz(f, "queue") }
func FuzzCountedQueue(f *testing.F)   { fuzz(f, "queue-counted") }
func FuzzSegmentedQueue(f *testing.F) { fuzz(f, "queue-segmented") }
func FuzzStack(f *testing.F)          { fuzz(f, "stack") }
func FuzzSet(f *testing.F)            { fuzz(f, "set") }
func FuzzList(f *testing.F)           { fuzz(f, "list") }
func FuzzHashmap(f *testing.F)        { fuzz(f, "hashmap") }
func FuzzBtree(f *testing.F)          { fuzz(f, "btree") }
func FuzzSkiplist(f *testing.F)       { fuzz(f, "skiplist") }

// A script is pairs of bytes: one of these operations, and a number. What is left of
// the first byte chooses among the container's ways to do it.
const (
	opInsert = iota
	opRemove
	opInsertRun
	opRemoveRun
	opRead
	opNest // runs the next few operations inside a loop over the container
	opTidy
	opRare
	operations
)

func fuzz(f *testing.F, kind string) {
	variants := where(func(s subject) bool { return s.kind == kind })
	for variant := range uint8(len(variants)) {
		f.Add(variant, false, false, []byte{opInsert, 1, opInsert + operations, 1, opRead, 1, opRemove, 1, opRemove, 1, opRead, 1})
		f.Add(variant, true, false, []byte{opInsertRun, 9, opNest, 3, opRemoveRun, 9, opTidy, 1, opInsertRun, 30, opRead, 31, opRare, 0})
		f.Add(variant, false, true, append(bytes.Repeat([]byte{opInsertRun, 0, opInsertRun, 100}, 12), opRemoveRun, 0, opTidy, 1, opInsert, 7))
		f.Add(variant, true, true, []byte{opInsertRun, 0, opNest, 2, opRare, 255, opInsert, 1, opRemove, 0})
	}
	f.Fuzz(func(t *testing.T, variant uint8, eager, capped bool, script []byte) {
		m := &model{subject: variants[int(variant)%len(variants)], t: t, capped: capped}
		var opts []offheap.Option
		if eager {
			opts = append(opts, testkit.Eager)
		}
		if capped {
			opts = append(opts, offheap.WithMaxBytes(int64(3*vm.PageSize)))
		}
		m.c = m.open(t, opts...)
		m.run(script[:min(len(script), 400)])
		for len(m.items) > 0 {
			m.remove(m.c.take, m.items[0])
		}
		if !m.closed {
			m.requireEmpty(t, m.c)
		}
		m.c.requireUnmapsOnClose(t)
	})
}

// A model is a slice that does what a container should.
type model struct {
	subject
	t              *testing.T
	c              *container
	items          []uint64 // oldest first
	capped, closed bool
}

func (m *model) run(script []byte) {
	const runLength = 40
	for len(script) >= 2 {
		op, way, n := script[0]%operations, int(script[0]/operations), uint64(script[1])
		script = script[2:]
		insert, removal := m.c.inserts[way%len(m.c.inserts)], m.c.removals[way%len(m.c.removals)]
		switch op {
		case opInsert:
			m.insert(insert, n)
		case opRemove:
			m.remove(removal, n)
		case opInsertRun:
			for i := range uint64(runLength) {
				m.insert(insert, n+i)
			}
		case opRemoveRun:
			for i := range uint64(runLength) {
				m.remove(removal, n+i)
			}
		case opRead:
			m.read(n)
		case opNest:
			if iterable(m.subject) {
				for range m.c.all {
					inner := min(2*int(n%8), len(script))
					m.run(script[:inner])
					script = script[inner:]
					break
				}
			}
		case opTidy:
			[]func(){m.c.Reclaim, m.c.Trim}[n%2]()
		case opRare:
			if n == 255 {
				require.NoError(m.t, m.c.Close())
				m.items, m.closed = nil, true
			} else if m.c.clear != nil {
				m.c.clear()
				m.items = nil
			}
		}
		require.Equal(m.t, len(m.items), m.c.Len())
	}
}

func (m *model) insert(insert func(uint64) error, n uint64) {
	switch err := insert(n); {
	case m.closed:
		require.ErrorIs(m.t, err, offheap.ErrClosed)
	case m.capped && errors.Is(err, offheap.ErrFull):
	case err != nil:
		m.t.Fatal(err)
	case !keyed(m.subject) || !slices.Contains(m.items, n):
		m.items = append(m.items, n)
	}
}

func (m *model) remove(removal func(uint64) (uint64, bool), n uint64) {
	at := len(m.items) - 1
	switch m.discipline {
	case oldest:
		at = min(at, 0)
	case byKey:
		at = slices.Index(m.items, n)
	}
	got, ok := removal(n)
	if ok != (at >= 0) || ok && got != m.items[at] {
		m.t.Fatalf("removing %d from %v gave %d, %t", n, m.items, got, ok)
	}
	if ok {
		m.items = slices.Delete(m.items, at, at+1)
	}
}

func (m *model) read(n uint64) {
	if keyed(m.subject) {
		require.Equal(m.t, slices.Contains(m.items, n), m.c.has(n))
	}
	if !iterable(m.subject) {
		return
	}
	got, want := slices.Collect(m.c.all), slices.Sorted(slices.Values(m.items))
	switch m.kind {
	case "hashmap":
		slices.Sort(got)
	case "list":
		copy(want, m.items)
		slices.Reverse(want)
	}
	require.Equal(m.t, want, got)
}
