package step

import (
	"runtime"
	"sync/atomic"
)

// PlainStores holds where a plain store already has release semantics.
// The race detector would not know that, so it gets atomics.
const PlainStores = runtime.GOARCH == "amd64" && !Race

// Publish is a release store that is not a step: it is for statistics and for
// words whose timing no algorithm depends on. Read such a word with [Observe].
func Publish(p *uint64, v uint64) {
	if Simulated && Current != nil {
		Current.Publish(p, v)
		return
	}
	if PlainStores {
		*p = v
	} else {
		atomic.StoreUint64(p, v)
	}
}

// LoadAfter is [Load] for a word that need only be read after the last atomic access, and before the
// next. Where the CPU sees to that, it is a plain load, which the compiler can merge into an instruction.
func LoadAfter(p *uint64) uint64 {
	if PlainStores && !Simulated {
		return *p
	}
	return Load(p)
}

// Fixed reads a word that has its final value, though others may still be storing that. It is not a step.
func Fixed(p *uint64) uint64 {
	if PlainStores {
		return *p
	}
	return atomic.LoadUint64(p)
}

// StoreRelease is [Publish] as a step.
func StoreRelease(p *uint64, v uint64) {
	if Simulated && Current != nil {
		Current.Swap(p, v)
		return
	}
	Publish(p, v)
}

// StoreLight is asm.StoreLight for callers that have made sure that the light
// fence is in force, or that the architecture needs none.
func StoreLight(p *uint64, v uint64) {
	if Simulated && Current != nil {
		Current.StoreLight(p, v)
		return
	}
	Publish(p, v)
}

// Observe is an acquire load that is not a step.
func Observe(p *uint64) uint64 {
	if Simulated && Current != nil {
		return Current.Observe(p)
	}
	return atomic.LoadUint64(p)
}
