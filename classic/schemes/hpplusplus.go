package schemes

import (
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/hazards"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// HPPlusPlus returns HP++, by Jaehwang Jung, Janggun Lee, Jeonghyeon Kim and Jeehoon Kang ("Applying Hazard Pointers to More
// Concurrent Data Structures", 2023).
//
// It is hazard pointers that also serve a walk through removed nodes, if the structure does its part: see CutsRemoved in
// [reclaim.Layout], and the list Harris in package sets. A link that has not been cut then names a node that is either not yet
// retired, or protected by whoever will cut the link. A reader's announcement takes over from that protection.
//
// The paper's unlinker keeps its protection until a later fence, which many unlinks share. Here it lets go at once, and
// the scan reads every slot twice instead.
func HPPlusPlus() reclaim.Scheme { return hpPlusPlus{} }

type hpPlusPlus struct{ structureCuts bool }

func (hpPlusPlus) For(layout reclaim.Layout) reclaim.Scheme { return hpPlusPlus{layout.CutsRemoved} }

func (s hpPlusPlus) Traits() reclaim.Traits {
	return reclaim.Traits{Name: "hp++", Reads: reclaim.Announced, ProtectsRemoved: s.structureCuts}
}

func (hpPlusPlus) Attach(d *reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	return func(g *reclaim.Guard) reclaim.Agent {
		return &hpPlusPlusAgent{hazards.NewScanner(d, hazards.InSlots), g}
	}
}

type hpPlusPlusAgent struct {
	hazards.Scanner
	guard *reclaim.Guard
}

// Collect reads twice, because one reading could miss a node as it changes hands:
//
//	scan                          reader                   unlinker
//	reads the reader's slot
//	                              announces the node
//	                              finds the link uncut
//	                                                       cuts the link, and lets go
//	reads the unlinker's slot
//
// If the first reading misses the unlinker, then the reader has announced already, and the second finds it. The first needs no
// fence, since the unlinker announced before the swap that unlinked.
func (a *hpPlusPlusAgent) Collect(retired []tagged.Index) {
	if !a.IsDue(retired) {
		return
	}
	a.Read()
	asm.HeavyFence()
	a.ReadAgain()
	a.Sift(a.guard.Free, retired)
}
