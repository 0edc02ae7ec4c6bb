package catalog

import (
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/skiplist"
)

func init() {
	structures = append(structures,
		Structure{Name: "skiplist", Summary: "Fraser's skip list, as an ordered map", Kind: MapKind, New: Constructor(skiplist.New[uint64, uint64]), NewBytes: Constructor(skiplist.New[uint64, []byte])},
		Structure{Name: "btree", Summary: "a B+tree whose leaves are copied on write, as an ordered map", Kind: MapKind, New: Constructor(btree.New[uint64, uint64]), NewBytes: Constructor(btree.New[uint64, []byte])},
	)
}
