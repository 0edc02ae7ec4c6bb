package hazards

import (
	"cmp"
	"slices"

	"github.com/offheap/offheap/internal/machine/scratch"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

type hazard struct {
	node      tagged.Index
	kept      bool
	announcer *reclaim.Guard
}

func (h hazard) compare(node tagged.Index) int { return cmp.Compare(h.node, node) }

// A hazardSet is the announced nodes, behind a filter that lets nearly every other node skip
// the search.
type hazardSet struct {
	sorted []hazard
	filter [16]uint64
}

func filterBit(node tagged.Index) (word int, bit uint64) {
	hash := uint32(node) * 0x9e3779b1 >> 22 // Fibonacci hashing, to 10 bits
	return int(hash / 64), 1 << (hash % 64)
}

func (s *hazardSet) add(node tagged.Index, announcer *reclaim.Guard) {
	word, bit := filterBit(node)
	s.filter[word] |= bit
	s.sorted = append(s.sorted, hazard{node: node, announcer: announcer})
}

func (s *hazardSet) sort() {
	slices.SortFunc(s.sorted, func(a, b hazard) int { return a.compare(b.node) })
}

func (s *hazardSet) mayHave(node tagged.Index) bool {
	word, bit := filterBit(node)
	return s.filter[word]&bit != 0
}

// find returns the first announcement of a node, or nil.
func (s *hazardSet) find(node tagged.Index) *hazard {
	if at, found := slices.BinarySearchFunc(s.sorted, node, hazard.compare); found {
		return &s.sorted[at]
	}
	return nil
}

// forgetUnkept appends the nodes that are kept. It forgets the others, so as not to keep their guards from the
// collector.
func (s *hazardSet) forgetUnkept(kept []tagged.Index) []tagged.Index {
	s.sorted = scratch.Fit(slices.DeleteFunc(s.sorted, func(h hazard) bool { return !h.kept }), steadyHazards)
	for _, h := range s.sorted {
		kept = append(kept, h.node)
	}
	return kept
}
