package asm

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/settings"
	"github.com/offheap/offheap/internal/machine/step"
)

// plainStoresPossible holds where a plain store beats an atomic one and the
// kernel can make up the difference. On arm64 an atomic store is a cheap STLR,
// which a later LDAR cannot pass, so there is nothing to gain.
const plainStoresPossible = runtime.GOOS == "linux" && runtime.GOARCH == "amd64" && !step.Race

var (
	registration sync.Once
	// plainStores is set at most once, inside registration. StoreLight reads it
	// without synchronising, because a stale false only costs an atomic store.
	plainStores bool
	// refused is set when membarrier is refused after it was granted.
	refused atomic.Bool
)

// EnableLightFence asks the kernel for the support that lets [StoreLight] be a
// plain store, and reports whether it is in force. The first call can take some
// milliseconds. Without it both halves of the fence are still correct.
//
// It is not in force if the kernel's fence proves slow, or if the environment has OFFHEAP_MEMBARRIER=off.
func EnableLightFence() bool {
	if step.Simulated && step.Current != nil {
		return step.Current.HasMembarrier()
	}
	registration.Do(func() { plainStores = plainStoresPossible && settings.Membarrier.IsOn() && registerMembarrier() == nil })
	return plainStores && !refused.Load()
}

// StoreLight is a release store, and the cheap half of an asymmetric fence.
// When one goroutine runs
//
//	StoreLight(&x, 1); atomic.Load(&y)
//
// and another runs
//
//	atomic.Store(&y, 1); HeavyFence(); atomic.Load(&x)
//
// at least one of them loads 1.
func StoreLight(p *uint64, v uint64) {
	if step.Simulated && step.Current != nil {
		if step.Current.HasMembarrier() {
			step.StoreLight(p, v)
		} else {
			step.Store(p, v)
		}
		return
	}
	if plainStoresPossible && plainStores {
		// The compiler keeps a store ahead of a later atomic load, since the
		// load consumes its memory state. Only the CPU can reorder the two.
		*p = v
	} else {
		atomic.StoreUint64(p, v)
	}
}

// HeavyFence returns once every [StoreLight] made before the call is visible.
// It interrupts the process's other running threads, which takes microseconds, and may
// queue in the kernel behind other heavy fences on the machine.
func HeavyFence() {
	if step.Simulated && step.Current != nil {
		if step.Current.HasMembarrier() {
			step.Current.HeavyFence()
		}
		return
	}
	if EnableLightFence() {
		err := membarrier()
		if err == nil {
			return
		}
		if isLasting(err) { // a seccomp filter can arrive at any time
			refused.Store(true)
		}
	}
	if plainStores {
		stopTheWorld()
	}
}

// stopTheWorld is the heavy fence of last resort. ReadMemStats halts every
// processor, and each passes through the scheduler's locks as it halts, which
// drains its store buffer.
//
//go:noinline
func stopTheWorld() {
	var unused runtime.MemStats
	runtime.ReadMemStats(&unused)
}

// FenceMethod names what [HeavyFence] does on this machine: "membarrier";
// "atomic stores" where it has nothing to do; or "stop the world" after the
// kernel has withdrawn membarrier.
func FenceMethod() string {
	switch {
	case EnableLightFence():
		return "membarrier"
	case plainStores:
		return "stop the world"
	default:
		return "atomic stores"
	}
}
