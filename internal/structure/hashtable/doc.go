// Package hashtable has the hash tables behind packages hashmap and cache. All grow and shrink alike, and
// differ in what a bucket is:
//
//	linked   a place in a split-ordered list of entries      for a Map
//	packed   a header, and slots that hold the entries       for a Map of small entries
//	Index    the same, with slots that say where entries are  for a cache
package hashtable

// Instantiating here lets importers inline the fast paths: see package inline.
var _, _, _ = (*Map[string, string]).Init, (*Map[uint64, uint64]).Init, NewHasher[string]
