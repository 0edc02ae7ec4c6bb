package valois

import (
	"cmp"
	"slices"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/classic/internal/base"
	"github.com/offheap/offheap/internal/structure/valoislist"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A dictionary is the memory of any of the four, with the paper's operations on one
// sorted list. Those start from a cursor whose predecessors are all below the key.
type dictionary[K cmp.Ordered] struct {
	base.Container
	domain *reclaim.Domain
	key    reclaim.Field[K]
}

// open returns a dictionary whose cells are a C and a key, and what the options
// came to.
func open[C any, K cmp.Ordered](plan valoislist.Plan, opts []offheap.Option) (d dictionary[K], config reclaim.Config, err error) {
	opts = append(slices.Clip(opts), func(c *reclaim.Config) { config = *c })
	d.domain, d.key, err = valoislist.Open[C, K](plan, opts)
	d.Container = base.Over(d.domain)
	return d, config, err
}

// findFrom is the paper's FindFrom: it moves on to the first cell that is not below
// key. Either answer held when the cursor last read a link.
func (d *dictionary[K]) findFrom(g *reclaim.Guard, at *valoislist.Cursor, key K) bool {
	for ; !at.Target().IsNil(); at.Next() {
		if k := d.key.View(g, g.Node(at.Target())); !cmp.Less(k, key) {
			return !cmp.Less(key, k)
		}
	}
	return false
}

// insert is the paper's Insert, except that it allocates only once the key has been
// found absent. If prepare is not nil, it sees the new cell before anyone else.
func (d *dictionary[K]) insert(g *reclaim.Guard, at *valoislist.Cursor, key K, prepare func(cell tagged.Word)) (bool, error) {
	if d.findFrom(g, at, key) {
		return false, nil
	}
	pair, err := valoislist.AllocPair(g, d.key, key)
	if err != nil {
		return false, err
	}
	if prepare != nil {
		prepare(pair.Cell)
	}
	for backoff := (asm.Backoff{}); !at.TryInsert(pair); { // linearization point
		backoff.Wait()
		at.Update()
		if d.findFrom(g, at, key) {
			pair.Discard(g)
			return false, nil
		}
	}
	return true, nil
}

// delete is the paper's Delete. On success the cursor still visits the cell.
func (d *dictionary[K]) delete(g *reclaim.Guard, at *valoislist.Cursor, key K) bool {
	for backoff := (asm.Backoff{}); d.findFrom(g, at, key); at.Update() {
		if at.TryDelete() { // linearization point
			return true
		}
		backoff.Wait()
	}
	return false
}

// contains, add and remove are whole operations on the list at head. They leave
// their work in the cursor.

func (d *dictionary[K]) contains(at *valoislist.Cursor, head *reclaim.Link, key K) bool {
	g := d.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	at.First(g, head)
	return d.findFrom(g, at, key)
}

func (d *dictionary[K]) add(at *valoislist.Cursor, head *reclaim.Link, key K) (bool, error) {
	g := d.domain.Enter()
	if g == nil {
		return false, offheap.ErrClosed
	}
	defer g.Leave()
	at.First(g, head)
	added, err := d.insert(g, at, key, nil)
	if added {
		g.Count(1)
	}
	return added, err
}

func (d *dictionary[K]) remove(at *valoislist.Cursor, head *reclaim.Link, key K) bool {
	g := d.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	at.First(g, head)
	removed := d.delete(g, at, key)
	if removed {
		g.Count(-1)
	}
	return removed
}
