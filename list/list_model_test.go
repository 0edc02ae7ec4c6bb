package list

import (
	"flag"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
)

// A listModel keeps deleted items in their places, as cursors remember them.
type listModel struct {
	items []*modelItem
}

type modelItem struct {
	value   string
	deleted bool
}

type modelCursor struct {
	*Cursor[string]
	gap    *modelItem // the item before it; nil is the head
	target *modelItem // nil is the end
	stale  bool
}

// settle returns the nearest of item and its predecessors that remains.
func (m *listModel) settle(item *modelItem) *modelItem {
	for i := slices.Index(m.items, item); i >= 0; i-- {
		if !m.items[i].deleted {
			return m.items[i]
		}
	}
	return nil
}

func (m *listModel) after(item *modelItem) *modelItem {
	for _, next := range m.items[slices.Index(m.items, m.settle(item))+1:] {
		if !next.deleted {
			return next
		}
	}
	return nil
}

// insert puts a value directly before target, and so behind any deleted items there.
func (m *listModel) insert(target *modelItem, value string) {
	at := len(m.items)
	if target != nil {
		at = slices.Index(m.items, target)
	}
	m.items = slices.Insert(m.items, at, &modelItem{value: value})
}

func (m *listModel) values() (values []string) {
	for _, item := range m.items {
		if !item.deleted {
			values = append(values, item.value)
		}
	}
	return values
}

func TestListMatchesModel(t *testing.T) {
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		require.NoError(t, flag.Set("rapid.seed", "1995"))
	}
	rapid.Check(t, func(t *rapid.T) {
		l, err := New[string](testkit.Eager, offheap.WithScheme(rapid.SampledFrom(countingSchemes).Draw(t, "scheme")))
		require.NoError(t, err)
		defer l.Close()
		if rapid.Bool().Draw(t, "parked") {
			parkAll(l)
		}
		var (
			model   listModel
			cursors [3]modelCursor
			values  = rapid.StringN(0, 40, -1)
		)
		update := func(c *modelCursor) { c.target, c.stale = model.after(c.gap), false }
		reopen := func(c *modelCursor) {
			*c = modelCursor{Cursor: l.First()}
			update(c)
		}
		disturb := func(target *modelItem) {
			for i := range cursors {
				cursors[i].stale = cursors[i].stale || cursors[i].target == target
			}
		}
		with := func(action func(*rapid.T, *modelCursor)) func(*rapid.T) {
			return func(t *rapid.T) { action(t, &cursors[rapid.IntRange(0, len(cursors)-1).Draw(t, "cursor")]) }
		}
		for i := range cursors {
			reopen(&cursors[i])
		}
		t.Repeat(map[string]func(*rapid.T){
			"push": func(t *rapid.T) {
				value, first := values.Draw(t, "value"), model.after(nil)
				require.NoError(t, l.PushFront(value))
				model.insert(first, value)
				disturb(first)
			},
			"append": func(t *rapid.T) {
				value := values.Draw(t, "value")
				require.NoError(t, l.PushBack(value))
				model.insert(nil, value)
				disturb(nil)
			},
			"delete by length": func(t *rapid.T) {
				remainder, want := rapid.IntRange(0, 7).Draw(t, "remainder"), 0
				doomed := func(value string) bool { return len(value)%8 == remainder }
				for _, item := range model.items {
					if !item.deleted && doomed(item.value) {
						item.deleted = true
						disturb(item)
						want++
					}
				}
				require.Equal(t, want, l.DeleteFunc(doomed))
			},
			"reclaim": func(*rapid.T) { l.Reclaim() },
			"insert after": with(func(t *rapid.T, c *modelCursor) {
				value := values.Draw(t, "value")
				inserted, err := c.InsertAfter(value)
				require.NoError(t, err)
				if require.Equal(t, c.target != nil && !c.target.deleted, inserted); inserted {
					next := model.after(c.target)
					model.insert(next, value)
					disturb(next)
				}
			}),
			"delete the very item": with(func(t *rapid.T, c *modelCursor) {
				deleted := c.Delete()
				if require.Equal(t, c.target != nil && !c.target.deleted, deleted); deleted {
					c.target.deleted = true
					disturb(c.target)
				}
			}),
			"reopen": with(func(_ *rapid.T, c *modelCursor) { c.Close(); reopen(c) }),
			"update": with(func(_ *rapid.T, c *modelCursor) { c.Update(); update(c) }),
			"next": with(func(t *rapid.T, c *modelCursor) {
				if require.Equal(t, c.target != nil, c.Next()); c.target != nil {
					c.gap = c.target
					update(c)
				}
			}),
			"insert": with(func(t *rapid.T, c *modelCursor) {
				value := values.Draw(t, "value")
				inserted, err := c.TryInsert(value)
				require.NoError(t, err)
				if require.Equal(t, !c.stale, inserted); inserted {
					model.insert(c.target, value)
					disturb(c.target)
				}
			}),
			"delete": with(func(t *rapid.T, c *modelCursor) {
				deleted := c.TryDelete()
				if require.Equal(t, !c.stale && c.target != nil, deleted); deleted {
					c.target.deleted = true
					disturb(c.target)
				}
			}),
			"": func(t *rapid.T) {
				require.Equal(t, model.values(), slices.Collect(l.All()))
				for _, c := range cursors {
					value, ok := c.Value()
					if require.Equal(t, c.target != nil, ok); ok {
						require.Equal(t, c.target.value, value)
					}
					require.Equal(t, ok, c.View(func(lent string) { require.Equal(t, value, lent) }))
				}
				stats := l.Stats()
				require.EqualValues(t, 2*l.Len()+1, stats.InUse-stats.Unreclaimed)
			},
		})
		for _, c := range cursors {
			c.Close()
		}
		l.Reclaim()
		requireNoChains(t, l, len(model.values()))
	})
}
