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

// Init is [Publish] for a word that no other goroutine may be using. The explorer checks that.
func Init(p *uint64, v uint64) {
	if Simulated && Current != nil {
		Current.Init(p, v)
		return
	}
	Publish(p, v)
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

// StoreLight is a release store, which a later load of another word may pass. It is asm.StoreLight for
// callers that need no more than that, or that have made sure that the light fence is in force.
func StoreLight(p *uint64, v uint64) {
	if Simulated && Current != nil {
		Current.StoreLight(p, v)
		return
	}
	Publish(p, v)
}

// StoresAreWeak reports whether a load can pass an earlier [StoreLight]. On arm64 it cannot. The explorer
// assumes that it can, on any machine.
func StoresAreWeak() bool { return PlainStores || Simulated && Current != nil }

// Observe is an acquire load that is not a step.
func Observe(p *uint64) uint64 {
	if Simulated && Current != nil {
		return Current.Observe(p)
	}
	return atomic.LoadUint64(p)
}
