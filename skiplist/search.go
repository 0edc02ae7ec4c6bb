package skiplist

import (
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A mode says where a search stops. With no bit set, that is at the first node that
// is not below the key.
type mode uint8

const (
	passMatch   mode = 1 << iota // go past the key itself
	passAll                      // go past every key
	stopAtMatch                  // stop on any level that has the key
	visitLast                    // protect the node stopped at, and see that it is live
	retrace                      // begin from the trail of the last search, whose pred had this key
)

// A position is where a search stopped. At one instant during the search, pred was
// live and curr came next. That instant is the linearization point of every read,
// except that a node found with the key counts from when it was seen unmarked.
type position struct {
	pred  tagged.Word // protected; nil for the head
	curr  tagged.Word // protected if found, or under visitLast
	side  int         // which of level 0's slots has curr, under visitLast
	found bool        // curr has the key
}

// A path is where a search stopped on each level. A gap's next has the key only if
// it is the node that the search found.
type path struct {
	gaps   [maxHeight]gap
	owners [maxHeight]tagged.Index // of the gaps' links; nil for the head
	levels int                     // the gaps that the search filled in
}

// levelAbovePred returns the lowest level on which the search stopped before it came to its last pred.
func (p *path) levelAbovePred() (level int) {
	for level < p.levels && p.owners[level] == p.owners[0] {
		level++
	}
	return level
}

// A gap is a link, whose owner is protected, and the word that was in it.
//
// A next that its digest ruled out is not protected, and its node may be reused.
// No harm follows: if the link holds that word again, digest and all, it again
// names a node above the key.
type gap struct {
	link *reclaim.Link
	next tagged.Word
}

// search walks down to key, unlinks the marked nodes that it meets, and records its
// way in trail unless that is nil.
//
// A node leaves a level only after its link there is marked. So an unmarked link
// shows that its owner, and the node that it names, are on the level and therefore
// not retired, which is what makes a protection good. On a marked link the search
// has lost its footing, and starts again.
func (m *Map[K, V]) search(g *reclaim.Guard, key K, mode mode, trail *path) position {
	digest := uint32(tagged.MaxTag + 1)
	if mode&passAll == 0 {
		digest = m.order.digest(key)
	}
restart:
	var (
		pred  tagged.Word
		bound tagged.Word // the last node that was compared and not passed
		found bool        // bound has the key
		side  int
	)
	level := int(m.top.Load())
	link := &m.head[level]
	if mode&retrace != 0 && trail.levelAbovePred() < trail.levels {
		level = trail.levelAbovePred() - 1
		pred, link = tagged.To(trail.owners[level+1]), below(trail.gaps[level+1].link)
	} else if trail != nil {
		trail.levels = level + 1
	}
	mode &^= retrace
	for curr := link.Load(); ; {
		if curr.Marked() {
			goto restart
		}
		if !curr.IsNil() && (curr.Tag() <= digest && curr != bound || level == 0 && mode&visitLast != 0) {
			if now := g.Protect(levelSlot(level, side), link); now != curr {
				curr = now
				continue
			}
			n := g.Node(curr)
			onward := m.links.At(n, level)
			next := onward.Load()
			if next.Marked() {
				unlink(g, link, curr, next)
				curr = link.Load()
				continue
			}
			sign := int(curr.Tag()) - int(digest)
			if sign == 0 {
				sign = m.order.breakTie(m.key.View(g, n), key)
			}
			if sign < 0 || sign == 0 && mode&passMatch != 0 {
				pred, link, curr, side = curr, onward, next, side^1
				continue
			}
			if sign == 0 && mode&stopAtMatch != 0 {
				return position{curr: curr, found: true}
			}
			if !found {
				bound, found = bare(curr), sign == 0
			}
		}
		if found && bare(curr) != bound {
			if m.links.At(g.Node(bound), level).Load().Marked() {
				goto restart // the match above has been removed, and must not stay in the trail
			}
			bound, found = 0, false // the comparator is no ordering, and would do the same again
		}
		if trail != nil {
			trail.gaps[level], trail.owners[level] = gap{link, bare(curr)}, pred.Index()
		}
		if level == 0 {
			return position{pred, bare(curr), side, found}
		}
		level, link = level-1, below(link)
		curr = link.Load()
	}
}

// follow returns the first live node after link on a level, protected in slot, with
// the flag if the link has it. The result is marked if the link's owner is.
func (m *Map[K, V]) follow(g *reclaim.Guard, link *reclaim.Link, level, slot int) tagged.Word {
	for {
		curr := g.Protect(slot, link)
		if curr.Marked() || curr.IsNil() {
			return curr
		}
		next := m.links.At(g.Node(curr), level).Load()
		if !next.Marked() {
			return curr
		}
		unlink(g, link, curr, next)
	}
}

// unlink tries to swing link past the protected node curr, whose own link on that
// level is the marked next. That needs no protection: a marked link does not
// change while its owner is on the level, so if the swap succeeds, next is on it too.
func unlink(g *reclaim.Guard, link *reclaim.Link, curr, next tagged.Word) {
	if g.CompareAndSwap(link, curr, bare(next)) && !next.Flagged() { // see PopMin for the flag
		release(g, curr, 1)
	}
}
