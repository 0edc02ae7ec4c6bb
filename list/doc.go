// Package list provides lock-free linked lists stored outside the Go heap: [Set],
// a sorted set, and [List], in which a cursor can insert and delete anywhere.
//
// Items never move in memory. So Trim cannot give back a page that still holds one item.
// Package offheap lists what every container promises.
//
// # Valois's paper and the code
//
// [List] is the list of John Valois's "Lock-Free Linked Lists Using Compare-and-Swap" (1995). Its algorithm is in
// internal/structure/valoislist, and the dictionaries are in classic/valois.
//
//	the paper                      here               in valoislist
//	First                          List.First         Cursor.First
//	Next                           Cursor.Next        Cursor.Next
//	Update                         Cursor.Update      Cursor.Update
//	TryInsert                      Cursor.TryInsert   Cursor.TryInsert
//	TryDelete                      Cursor.TryDelete   Cursor.TryDelete, then removeChain
//	pre_cell, pre_aux, target                         preCell, preAux, target
//	back_link                                         Cell.back
//	FindFrom, Insert, Delete                          findFrom, insert and delete, in classic/valois
//	SafeRead, Release                                 see package refcount
//
// PushBack, and the cursor's Delete and InsertAfter, are not in the paper.
package list

// Instantiating here lets importers inline the fast paths: see package inline.
var _ = NewSet[string]
