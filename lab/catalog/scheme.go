package catalog

import (
	"slices"

	"github.com/offheap/offheap/classic/schemes"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/examples/eras"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/tagged"
)

// A Scheme is a reclamation scheme that the lab can run.
type Scheme struct {
	// Name is what the command line calls it.
	Name string
	// Summary says in one line what it is.
	Summary string
	// Scheme is the scheme itself. It is nil only in [None].
	Scheme reclaim.Scheme
	// Bounded says that a stalled goroutine pins a bounded number of nodes.
	Bounded bool
	// Leaks says that it frees nothing, so that leaks are not held against it.
	Leaks bool
	// Classic marks a scheme that is kept for study. It is sound, but in no default run.
	Classic bool
	// Broken marks a scheme that is wrong on purpose, and in no default run.
	Broken bool
}

// Schemes returns every scheme, the broken ones last.
func Schemes() []Scheme {
	return []Scheme{
		{Name: "refcount", Summary: "Valois's reference counts, as corrected by Michael and Scott", Scheme: refcount.Scheme(), Bounded: true},
		{Name: "hazard", Summary: "Michael's hazard pointers, with the fence moved to the scan", Scheme: hazard.Scheme(), Bounded: true},
		{Name: "hazard-fenced", Summary: "hazard pointers with a fence on every announcement", Scheme: hazard.Fenced(), Bounded: true},
		{Name: "epoch", Summary: "Fraser's epochs; one stalled reader stops all reclamation", Scheme: epoch.Scheme()},
		{Name: "leak", Summary: "never frees: the baseline that costs are measured against", Scheme: baseline{name: "leak"}, Leaks: true},
		{Name: "refcount-deferred", Summary: "links are counted, readers announce, and decrements wait for a scan", Scheme: refcount.Deferred(), Bounded: true},
		{Name: "eras", Summary: "Ramalhete and Correia's hazard eras", Scheme: eras.Scheme(), Bounded: true, Classic: true},
		{Name: "ibr", Summary: "interval-based reclamation, by Wen and others", Scheme: schemes.IBR(), Bounded: true, Classic: true},
		{Name: "hyaline", Summary: "Nikolaev and Ravindran's Hyaline: the last reader to leave frees a batch", Scheme: schemes.Hyaline(), Classic: true},
		{Name: "hp++", Summary: "hazard pointers that can walk through removed nodes, by Jung and others", Scheme: schemes.HPPlusPlus(), Bounded: true, Classic: true},
		{Name: "naive", Summary: "frees a node as soon as it is retired", Scheme: baseline{name: "naive", frees: true}, Broken: true},
		{Name: "refcount-1995", Summary: "reference counts with count and claim apart, as Valois printed them", Scheme: refcount1995{}, Broken: true},
	}
}

// SoundSchemes returns the schemes of a default run: those that are neither broken on purpose nor classics.
func SoundSchemes() []Scheme {
	return slices.DeleteFunc(Schemes(), func(s Scheme) bool { return s.Broken || s.Classic })
}

// AllSoundSchemes returns [SoundSchemes], and then those that are kept for study.
func AllSoundSchemes() []Scheme {
	return slices.DeleteFunc(Schemes(), func(s Scheme) bool { return s.Broken })
}

// None stands in for the scheme of a structure that takes none.
func None() Scheme {
	return Scheme{Name: "none", Summary: "the structure reuses its nodes at once, by itself", Bounded: true}
}

// Activate does nothing, and never fails.
//
// Deprecated: A broken scheme is broken by itself, in every build. Drop the call.
func (s Scheme) Activate() (deactivate func(), err error) { return func() {}, nil }

// A baseline protects nothing. It is safe if it also frees nothing.
type baseline struct {
	name  string
	frees bool
}

func (b baseline) Traits() reclaim.Traits {
	return reclaim.Traits{Name: b.name, Reads: reclaim.Unprotected, ProtectsRemoved: true, KeepsLinked: true}
}

func (b baseline) Attach(*reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	return func(g *reclaim.Guard) reclaim.Agent { return baselineAgent{g, b.frees} }
}

type baselineAgent struct {
	guard *reclaim.Guard
	frees bool
}

func (a baselineAgent) Collect(retired []tagged.Index) {
	if a.frees {
		a.guard.Free(retired...)
	}
}

func (baselineAgent) Holds() bool { return false }
