// Package btree provides [Map], a lock-free ordered map with wide nodes, whose entries live outside the Go heap. It keeps
// the promises listed in package offheap. It has the methods of package skiplist, and is several times as fast on large maps.
//
// # Algorithm
//
// The map is a B+tree. A leaf has up to 16 entries, and never changes. The link to a leaf says which of its entries are live.
//
//	inner node   | 20 | 50 |           its bounds never change
//	            ▼     ▼     ▼
//	link     1011   vacant  11
//	leaf   3 7 9 12        50 64       7 has been removed
//
// Every update takes effect in one compare-and-swap of such a link. A store swaps in a changed copy of the leaf. A removal only
// clears a bit, so it needs no memory. Removing a leaf's last entry makes the link vacant, for good. The keys of a vacant
// link go to the nearest child on its left, or else on its right.
//
// To split or merge its children, an inner node is rebuilt:
//
//  1. The node gets a twin, which is a copy with no children yet. The link to the twin says what is to be done.
//  2. Each link to a child is marked, which freezes it.
//  3. A new node is built from the frozen one, and swapped in above.
//
// Any writer that meets a mark takes steps 2 and 3 itself, so a stalled goroutine stops nobody. A writer that finds no memory
// for step 3 gives the twin the frozen children, and swaps that in instead. So getting past a mark needs no memory either.
//
// Freezing a node before it is copied comes from Anastasia Braginsky and Erez Petrank ("A Lock-Free B+tree", 2012).
//
// # Invariants
//
//   - A node leaves the tree only when each of its links is marked or vacant. So an unmarked link to a child shows that both
//     nodes are in the tree, which is what hazard pointers need.
//   - No leaf in the tree is empty.
//   - The range of keys that lead to a node never shrinks.
//
// # Keys and values
//
// A node compares digests, which are 64 bits that keep the order of the keys. A number is its own digest. That of a string is
// the eight bytes after the prefix that the node's keys share. Under [NewFunc] all digests are equal, so each comparison
// reads a key from elsewhere.
//
// Integer keys with pointer-free values of up to 32 bytes lie in the leaves. Any other entry is a record of its own, to which a
// leaf has a link. Where digests can tie, each bound of an inner node has a record too, which is called a separator.
package btree
