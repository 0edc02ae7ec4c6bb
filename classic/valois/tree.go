package valois

import (
	"cmp"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/structure/valoislist"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Tree is Valois's binary search tree. Each cell has an auxiliary node above
// either subtree, and Add swings an empty one. Make one with [NewTree].
//
// Remove moves no cell towards the root, where a search could miss it. It grafts the
// left subtree of the cell F under F's successor G, and then splices F out:
//
//	before       grafted      spliced
//	   F            F            R
//	  / \          / \          /
//	 L   R        |   R        G
//	    /         |  /        /
//	   G          | G        L
//	              |/
//	              L
//
// The range of keys that belongs under any node therefore only widens, and a search
// can go on from wherever it is. But the tree is never balanced, and grafts deepen
// it: sorted keys make it a list, and so, nearly, does long random churn, as
// BenchmarkTreeDepth shows. The paper leaves that effect as an open question.
//
// # What differs from the paper
//
// The paper only sketches deletion, and the sketch fails in two ways.
//
// Nothing decides between two removals of one cell. The second follows the first
// one's graft, and hangs the left subtree under itself. Here a Remove first marks the
// cell, which is when it takes effect, and the search for the successor keeps its
// place in the cell. So the graft is made once, and by anyone: an Add that finds its
// key marked finishes the removal instead of waiting.
//
// For a cell with an empty side, the paper points that side back at the auxiliary
// node above the cell. Searches circle there until the remover moves, which is not
// lock-free. Here the graft serves for every cell: if the right subtree is empty, its
// own auxiliary node takes the left one.
//
// Also, there are no back links, since a graft leaves dead auxiliary nodes in two
// places. Both lie on the path to the key, which Remove walks once more.
type Tree[K cmp.Ordered] struct {
	dictionary[K]
	root [1]reclaim.Link
}

// A treeCell's links all name auxiliary nodes.
type treeCell struct {
	left  reclaim.Link // marked, and so fixed, once the key is removed
	right reclaim.Link
	gap   reclaim.Link // after that, how far the search for the successor has come
}

const (
	leftSlot = valoislist.Slots + iota
	rightSlot
	gapSlot
	belowGapSlot
	nextGapSlot
	treeSlots

	newRightSlot = valoislist.Scratch + 2 // beside a Pair
)

// NewTree returns an empty tree.
func NewTree[K cmp.Ordered](opts ...offheap.Option) (*Tree[K], error) {
	d, _, err := open[treeCell, K](valoislist.Plan{Cells: 1, Auxes: 2, OwnSlots: treeSlots - valoislist.Slots}, opts)
	if err != nil {
		return nil, err
	}
	t := &Tree[K]{dictionary: d}
	if err := valoislist.InitHeads(d.domain, t.root[:]); err != nil {
		return nil, err
	}
	return t, nil
}

// search goes down to the cell of key, which it returns and which may be marked, or
// else to the empty auxiliary node where key belongs.
func (t *Tree[K]) search(g *reclaim.Guard, at *valoislist.Cursor, key K) *treeCell {
	for !at.Target().IsNil() {
		n := g.Node(at.Target())
		switch k, cell := t.key.View(g, n), reclaim.As[treeCell](n); {
		case cmp.Less(key, k):
			at.Follow(&cell.left)
		case cmp.Less(k, key):
			at.Follow(&cell.right)
		default:
			return cell
		}
	}
	return nil
}

// Contains reports whether key is in the tree.
func (t *Tree[K]) Contains(key K) bool {
	g := t.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	var at valoislist.Cursor
	at.First(g, &t.root[0])
	// A marked cell was the key's only one when the search reached it, so the key
	// was absent either then or just after the marking.
	cell := t.search(g, &at, key)
	return cell != nil && !cell.left.Load().Marked()
}

// Add adds key and reports whether it was absent.
func (t *Tree[K]) Add(key K) (bool, error) {
	g := t.domain.Enter()
	if g == nil {
		return false, offheap.ErrClosed
	}
	defer g.Leave()
	var at valoislist.Cursor
	at.First(g, &t.root[0])
	if !t.findRoom(g, &at, key) {
		return false, nil
	}
	leaf, err := t.allocLeaf(g, key)
	if err != nil {
		return false, err
	}
	for backoff := (asm.Backoff{}); !at.Swing(leaf.Cell); { // linearization point
		backoff.Wait()
		at.Update()
		if !t.findRoom(g, &at, key) {
			leaf.Discard(g)
			g.Discard(newRightSlot, leaf.right)
			return false, nil
		}
	}
	g.Count(1)
	return true, nil
}

// findRoom goes down to the empty auxiliary node for key, unless key is present.
func (t *Tree[K]) findRoom(g *reclaim.Guard, at *valoislist.Cursor, key K) bool {
	for ; ; at.Update() {
		cell := t.search(g, at, key)
		if cell == nil || !cell.left.Load().Marked() {
			return cell == nil
		}
		unlink(g, at, cell)
	}
}

// A leaf is an unpublished cell with two empty subtrees. The left is the pair's.
type leaf struct {
	valoislist.Pair
	right tagged.Word
}

func (t *Tree[K]) allocLeaf(g *reclaim.Guard, key K) (leaf, error) {
	pair, err := valoislist.AllocPair(g, t.key, key)
	if err != nil {
		return leaf{}, err
	}
	right, err := valoislist.AllocAux(g, newRightSlot)
	if err != nil {
		pair.Discard(g)
		return leaf{}, err
	}
	g.Init(&reclaim.At[treeCell](g, pair.Cell).right, right)
	return leaf{pair, right}, nil
}

// Remove removes key and reports whether it was present.
func (t *Tree[K]) Remove(key K) bool {
	g := t.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	var at valoislist.Cursor
	at.First(g, &t.root[0])
	cell := t.search(g, &at, key)
	if cell == nil || !mark(g, cell) { // linearization point
		return false
	}
	unlink(g, &at, cell)
	g.Count(-1)
	at.First(g, &t.root[0])
	t.search(g, &at, key) // removes the dead auxiliary nodes on its way
	return true
}

// mark reports whether it was the one to mark cell.
func mark(g *reclaim.Guard, cell *treeCell) bool {
	for {
		left := g.Protect(leftSlot, &cell.left)
		if left.Marked() || g.CompareAndSwap(&cell.left, left, left.WithMark()) {
			return !left.Marked()
		}
	}
}

// unlink takes the marked cell that the cursor visits out of the tree. Any number of
// goroutines may run it at once: each swap succeeds for one of them, who retires what
// it killed.
func unlink(g *reclaim.Guard, at *valoislist.Cursor, cell *treeCell) {
	left, right := g.Protect(leftSlot, &cell.left).WithoutMark(), g.Protect(rightSlot, &cell.right)
	g.CompareAndSwap(&cell.gap, 0, right)
	for {
		// The place moves only off a node that can no longer take the graft, so it
		// stays for good on the one that does.
		gap := g.Protect(gapSlot, &cell.gap)
		below := g.Protect(belowGapSlot, valoislist.Link(g, gap))
		if below == left {
			break
		}
		if !below.IsNil() {
			g.CompareAndSwap(&cell.gap, gap, leftward(g, below))
		} else if g.CompareAndSwap(valoislist.Link(g, gap), below, left) {
			g.Retire(gap)
			break
		}
	}
	if at.Swing(right) { // the splice
		g.Retire(at.Target())
		g.Retire(at.PreAux())
	}
}

// leftward returns the first auxiliary node at or to the left of the protected w.
func leftward(g *reclaim.Guard, w tagged.Word) tagged.Word {
	if valoislist.IsAux(w) {
		return w
	}
	return g.Protect(nextGapSlot, &reclaim.At[treeCell](g, w).left).WithoutMark()
}
