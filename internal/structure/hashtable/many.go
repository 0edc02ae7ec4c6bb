package hashtable

import (
	"unsafe"

	"github.com/offheap/offheap/internal/machine/prefetch"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A lookup mostly waits for memory. A batch starts to fetch the memory of several keys, and only then looks each one up as
// usual. So the fetches are only hints, and no result depends on them.

const (
	// GroupSize is the number of keys whose fetches overlap. Each group is an operation of its own.
	GroupSize = 32
	// RecordBytes is how much of an entry a batch fetches.
	RecordBytes = 128
)

func (m *Map[K, V]) LoadMany(keys []K, f func(i int, v V)) int { return m.many(keys, false, f) }
func (m *Map[K, V]) ViewMany(keys []K, f func(i int, v V)) int { return m.many(keys, true, f) }

func (m *Map[K, V]) many(keys []K, lends bool, f func(i int, v V)) (found int) {
	for first := 0; first < len(keys); first += GroupSize {
		if group := keys[first:min(first+GroupSize, len(keys))]; m.packed != nil {
			found += m.packed.lookUpGroup(group, first, f)
		} else {
			found += m.mustLinked().lookUpGroup(group, first, lends, f)
		}
	}
	return found
}

// lookUpGroup takes the number that the first of its keys has in the batch.
func (m *packed[K, V]) lookUpGroup(keys []K, first int, f func(i int, v V)) (found int) {
	var hashes [GroupSize]hash
	for i := range keys {
		hashes[i] = m.hasher.hash(keys[i])
		b, _ := m.table.home(hashes[i], pairWords[K, V]()) // which fetches the slots
		prefetch.Lines(unsafe.Pointer(b.header), headerWords*wordSize)
	}
	for i := range keys {
		value, answer := m.tryLoad(hashes[i], keys[i])
		ok := answer == present
		if answer == unsure {
			value, ok = m.loadSlowly(keys[i])
		}
		if ok {
			found++
			f(first+i, value)
		}
	}
	return found
}

func (m *linked[K, V]) lookUpGroup(keys []K, first int, lends bool, f func(i int, v V)) (found int) {
	var orders [GroupSize]order
	var cells [GroupSize]*reclaim.Link
	for i := range keys {
		orders[i] = m.hasher.hash(keys[i]).order()
		cells[i] = m.table.cellFor(orders[i])
		prefetch.Lines(unsafe.Pointer(cells[i]), wordSize)
	}
	g := m.domain.Enter()
	if g == nil {
		return 0
	}
	defer g.Leave()
	fetchEntries(g, cells[:len(keys)], orders[:len(keys)])
	for i := 0; i < len(keys) && !g.Closed(); i++ {
		n, ok := m.lookup(g, m.table.cellFor(orders[i]), orders[i], keys[i])
		if !ok {
			continue
		}
		g.Pause()
		if found++; lends {
			m.value.Lend(g, n, func(value V) { f(first+i, value) })
		} else {
			f(first+i, m.value.Load(g, n))
		}
	}
	return found
}

// fetchEntries starts to fetch the first entry of each bucket, and then the second where the first is another key's.
func fetchEntries(g *reclaim.Guard, cells []*reclaim.Link, orders []order) {
	fetch := func(w tagged.Word, o order) {
		if !w.IsNil() && w.Tag() == o {
			g.Prefetch(w, RecordBytes)
		} else if !w.IsNil() && w.Tag() < o {
			g.Prefetch(w, wordSize)
		}
	}
	for i, cell := range cells {
		fetch(cell.Load(), orders[i])
	}
	for i, cell := range cells {
		if cell.Load().Tag() < orders[i] {
			if w := g.Protect(searchSlots, cell); live(w) && !w.IsNil() {
				fetch(reclaim.At[entry](g, w).next.Load(), orders[i])
			}
		}
	}
}
