package catalog

import "github.com/offheap/offheap/classic/valois"

func init() {
	for _, s := range []Structure{
		{Name: "valois-list", Summary: "Valois's sorted list, with auxiliary nodes", Linear: true, New: Constructor(valois.NewList[uint64])},
		{Name: "valois-hash", Summary: "Valois's hash table: a fixed number of his sorted lists", New: Constructor(valois.NewHash[uint64])},
		{Name: "valois-skiplist", Summary: "Valois's skip list: one of his sorted lists for each level", New: Constructor(valois.NewSkipList[uint64])},
		// Linear, because its way of deleting makes the tree nearly a list.
		{Name: "valois-tree", Summary: "Valois's unbalanced search tree, with its deletion repaired", Linear: true, New: Constructor(valois.NewTree[uint64])},
	} {
		s.Kind, s.Classic, s.PinsChains = SetKind, true, true
		s.SkipsChains = s.Name != "valois-tree"
		structures = append(structures, s)
	}
	structures = append(structures, Structure{
		Name: "valois-freelist", Summary: "a stack on Valois's own free list: counted reads, and swaps of one word",
		Kind: StackKind, Classic: true, NoScheme: true, New: Constructor(valois.NewStack[uint64]),
	})
}

var _ Effort = (*valois.List[uint64])(nil)
