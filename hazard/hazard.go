// Package hazard reclaims nodes with hazard pointers (Maged Michael, "Hazard
// Pointers: Safe Memory Reclamation for Lock-Free Objects", 2004).
//
// A reader announces each node before it touches the node. It then checks that the link still names that node. A retired node is
// freed once nobody announces it. So a stalled goroutine pins only the few nodes that it has announced, and those that it has retired
// since its last scan.
//
// The announcement must be visible before the check. Michael puts a fence between the two. [Scheme] moves the cost of that
// fence to the scan, through an asymmetric fence.
//
// The check proves something only while the node that holds the link is still in the structure. So a structure that walks through removed
// nodes cannot use hazard pointers, and its constructor returns an error.
//
// # The paper and the code
//
//	the paper                          here
//	a thread's HPRec                   a reclaim.Guard, which an operation holds
//	its hazard pointers, HP[K]         the guard's slots; K is Layout.Slots
//	set a hazard pointer, and check    Guard.Protect
//	RetireNode                         Guard.Retire
//	rlist, and its threshold R         the guard's bag, and the bag's size
//	Scan                               agent.Collect
//	its stage 1, which builds plist    Scanner.Read, in internal/hazards
//	its stage 2                        Scanner.Sift
//	PrepareForReuse                    Guard.Free
//	AllocateHPRec, RetireHPRec         Domain.Enter, Guard.Leave
//	HelpScan                           Domain.Reclaim, and the shared bag
package hazard

import (
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/hazards"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Scheme returns hazard pointers, the default scheme. On Linux on amd64 a plain
// store announces a node and each scan calls membarrier. Elsewhere, or when the
// kernel refuses, it announces as [Fenced] does.
func Scheme() reclaim.Scheme { return scheme{Name: "hazard", Reads: reclaim.Announced} }

// Fenced returns hazard pointers that announce with an atomic store. Reads are
// slower, but a scan interrupts no other thread.
func Fenced() reclaim.Scheme { return scheme{Name: "hazard-fenced", Reads: reclaim.AnnouncedFenced} }

// The announcing half of the scheme is in the guard, where it can be inlined into
// traversals. The scanning half is in package hazards.
type scheme reclaim.Traits

func (s scheme) Traits() reclaim.Traits { return reclaim.Traits(s) }

func (s scheme) Attach(d *reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	return func(g *reclaim.Guard) reclaim.Agent {
		return &agent{hazards.NewScanner(d, hazards.InSlots), g, s.Reads == reclaim.AnnouncedFenced}
	}
}

type agent struct {
	hazards.Scanner
	guard  *reclaim.Guard
	fenced bool
}

// Collect frees every retired node that nobody announces.
func (a *agent) Collect(retired []tagged.Index) {
	if !a.IsDue(retired) {
		return
	}
	// Announcements may still sit in other processors' store buffers. Any made
	// after the fence fails its check, since these nodes were unlinked before it.
	if !a.fenced {
		asm.HeavyFence()
	}
	a.Read()
	a.Sift(a.guard.Free, retired)
}
