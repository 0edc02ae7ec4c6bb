package catalog

import "github.com/offheap/offheap/skiplist"

func init() {
	structures = append(structures,
		Structure{Name: "skiplist", Summary: "Fraser's skip list, as an ordered map", Kind: MapKind, New: Constructor(skiplist.New[uint64, uint64]), NewBytes: Constructor(skiplist.New[uint64, []byte])},
	)
}
