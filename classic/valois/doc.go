// Package valois holds the four lock-free dictionaries of John Valois's "Lock-Free
// Linked Lists Using Compare-and-Swap" (1995), as sets: [List], [Hash], [SkipList]
// and [Tree]. They are kept for study; to embed, take list.Set, hashmap or skiplist.
//
// [Stack] runs the paper's free list, and what follows is not about it.
//
// All four put auxiliary nodes between their cells, and share their cursor with
// list.List. The first two are as published, except that a bare link and nil stand for the
// two dummy cells, a link says whether it leads to an auxiliary node, and cells come from the arena.
// The docs of the other two say what the
// paper leaves out, and how it is repaired here.
//
// Keys are ordered by [cmp.Compare]. Add, Remove and Contains are linearizable and
// lock-free, and Add fails with ErrFull, ErrTooLarge or ErrClosed. Each set also
// has Len, Stats, Reclaim, Trim and Close, as the containers do.
//
// The default scheme is refcount. Operations walk through deleted nodes, which
// takes a scheme that counts links, so hazard and epoch get ErrScheme. A stopped
// goroutine pins nodes of every later removal at its position, without bound.
// Under refcount.Deferred that is so only in the tree.
package valois

// Instantiating here lets importers inline the fast paths: see package inline.
var _, _, _, _ = NewList[string], NewHash[string], NewSkipList[string], NewTree[string]
