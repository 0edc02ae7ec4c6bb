package skiplist

import "github.com/offheap/offheap/reclaim"

// move overwrites a key with a copy of its node, if that is misplaced.
func (m *Map[K, V]) move(g *reclaim.Guard, key K) {
	e := edit[K, V]{m: m, g: g, key: key}
	defer e.discard()
	for e.find() && g.Misplaced(e.at.curr) {
		w, n, ok := g.Copy(ownSlot, e.at.curr)
		if !ok {
			return
		}
		e.adopt(w, n, e.foundHeight())
		if e.replace() {
			return
		}
		e.discard()
	}
}
