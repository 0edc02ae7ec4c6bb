// Package hazards has Michael's Scan, for the schemes whose readers announce nodes.
package hazards

import (
	"slices"

	"github.com/offheap/offheap/internal/machine/scratch"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Scanner sorts one agent's nodes into those that are announced, which it keeps, and the rest.
type Scanner struct {
	domain    *reclaim.Domain
	announced Source
	kept      []tagged.Index // announced at the last scan
	hazards   hazardSet      // of the last scan
	buffer    []tagged.Index
}

// A Source appends the nodes that a guard announces.
type Source func(*reclaim.Guard, []tagged.Index) []tagged.Index

// InSlots is the Source of a scheme whose reads are Announced.
func InSlots(g *reclaim.Guard, nodes []tagged.Index) []tagged.Index {
	for node := range g.Announced() {
		nodes = append(nodes, node)
	}
	return nodes
}

// NewScanner returns a scanner that keeps nothing yet.
func NewScanner(d *reclaim.Domain, announced Source) Scanner {
	return Scanner{domain: d, announced: announced}
}

// Holds implements [reclaim.Holder].
func (s *Scanner) Holds() bool { return len(s.kept) > 0 }

// IsDue reports whether a scan could let go of anything. A full container asks at every refusal, and there may
// be thousands of guards to read.
func (s *Scanner) IsDue(nodes []tagged.Index) bool {
	return len(nodes) > 0 || slices.ContainsFunc(s.kept, func(node tagged.Index) bool {
		s.buffer = s.announced(s.hazards.find(node).announcer, s.buffer[:0])
		return !slices.Contains(s.buffer, node)
	})
}

// Read reads every guard's announcements. The caller has seen to it that they are visible.
func (s *Scanner) Read() {
	s.hazards = hazardSet{sorted: s.hazards.sorted[:0]}
	s.ReadAgain()
}

// ReadAgain adds the present announcements to those that Read found.
func (s *Scanner) ReadAgain() {
	for g := range s.domain.Guards() {
		s.buffer = s.announced(g, s.buffer[:0])
		for _, node := range s.buffer {
			s.hazards.add(node, g)
		}
	}
	s.hazards.sort()
}

// Sift follows Read. It passes release the nodes that it does not keep, of these lists and of those that it kept
// last time. It overwrites the lists.
func (s *Scanner) Sift(release func(...tagged.Index), lists ...[]tagged.Index) {
	release(s.unkept(s.kept)...)
	for _, nodes := range lists {
		release(s.unkept(nodes)...)
	}
	s.kept = scratch.Fit(s.hazards.forgetUnkept(s.kept[:0]), steadyHazards)
}

func (s *Scanner) unkept(nodes []tagged.Index) []tagged.Index {
	n := 0
	for _, node := range nodes {
		if !s.hazards.mayHave(node) || !s.Keeps(node) {
			nodes[n] = node
			n++
		}
	}
	return nodes[:n]
}

// Keeps keeps a node, and reports true, if it is announced and not kept already. Sift's release may call it.
func (s *Scanner) Keeps(node tagged.Index) bool {
	h := s.hazards.find(node)
	if h == nil || h.kept {
		return false
	}
	h.kept = true
	return true
}

// steadyHazards is more announcements than a scan meets outside a burst.
const steadyHazards = 512
