package catalog

import "github.com/offheap/offheap"

// A Structure is an algorithm that the lab can run.
type Structure struct {
	// Name is what the command line calls it.
	Name string
	// Summary says in one line what it is and whose.
	Summary string
	// Kind says which interface its instances have, and so which sequential
	// model they must match.
	Kind Kind
	// Progress is what its operations promise.
	Progress Progress
	// Classic marks an algorithm that is kept for study, and left out of a
	// default comparison.
	Classic bool
	// NoScheme marks a structure that manages its nodes by itself.
	NoScheme bool
	// Linear marks a structure whose operations take time in proportion to its
	// size, so that workloads keep it small.
	Linear bool
	// PinsChains marks a structure in which one stalled goroutine can keep any
	// number of nodes from being freed, even under a scheme that is Bounded.
	PinsChains bool
	// SkipsChains marks one of those whose layout has SkippingLinks. Deferred counts bound what it pins.
	SkipsChains bool
	// New returns an empty instance, of the interface that Kind names. It must
	// pass the options on to offheap.NewDomain or a container's constructor.
	New func(opts ...offheap.Option) (Container, error)
	// NewBytes, if set, is New for an instance whose values are of type []byte. Comparisons with a payload use it. A queue needs Enqueue
	// and Dequeue, and a stack Push and Pop. A map or a cache needs View, Store and Delete, with keys of type uint64.
	NewBytes func(opts ...offheap.Option) (Container, error)
}

// A Kind is an abstract data type.
type Kind uint8

// The kinds, each named after the interface that it stands for.
const (
	QueueKind Kind = iota + 1
	StackKind
	SetKind
	MapKind
	CacheKind
)

// String returns "queue", "stack", "set", "map" or "cache".
func (k Kind) String() string {
	if k < QueueKind || k > CacheKind {
		return "unknown"
	}
	return [...]string{"queue", "stack", "set", "map", "cache"}[k-QueueKind]
}

// Progress is a progress guarantee.
type Progress uint8

const (
	// LockFree means that a stopped goroutine never stops the others.
	LockFree Progress = iota
	// LockFreeWaitFreeReads adds that every lookup ends in a bounded number of steps.
	LockFreeWaitFreeReads
	// Blocking means that a stopped goroutine can stop the others.
	Blocking
	// BlockingWaitFreeReads means that it can stop updates, but not lookups.
	BlockingWaitFreeReads
)

// Blocks reports whether a stopped goroutine can stop others.
func (p Progress) Blocks() bool { return p == Blocking || p == BlockingWaitFreeReads }

// String returns the guarantee in words.
func (p Progress) String() string {
	text := "lock-free"
	if p.Blocks() {
		text = "blocking"
	}
	if p == LockFreeWaitFreeReads || p == BlockingWaitFreeReads {
		text += ", wait-free contains"
	}
	return text
}

// A Container is what instances of every kind have in common. Once emptied and
// reclaimed, one must have as many nodes in use as it had when new.
type Container interface {
	Len() int
	Stats() offheap.Stats
	Reclaim()
	Close() error
}

// A Queue is an instance of [QueueKind].
type Queue interface {
	Container
	Enqueue(uint64) error
	Dequeue() (uint64, bool)
}

// A Stack is an instance of [StackKind].
type Stack interface {
	Container
	Push(uint64) error
	Pop() (uint64, bool)
}

// A Set is an instance of [SetKind].
type Set interface {
	Container
	Add(uint64) (bool, error)
	Remove(uint64) bool
	Contains(uint64) bool
}

// A Map is an instance of [MapKind].
type Map interface {
	Container
	Load(key uint64) (uint64, bool)
	Store(key, value uint64) error
	Swap(key, value uint64) (uint64, bool, error)
	LoadOrStore(key, value uint64) (uint64, bool, error)
	LoadAndDelete(key uint64) (uint64, bool)
}

// A Cache is an instance of [CacheKind]. It may forget any entry at any time, but must never serve a
// value that has been overwritten, deleted or forgotten.
type Cache interface {
	Container
	Load(key uint64) (uint64, bool)
	Store(key, value uint64) error
	Delete(key uint64)
}

// An Effort is an instance that counts its work, in units that do not depend on
// the machine.
type Effort interface {
	// Effort returns the nodes visited and the retries made so far.
	Effort() (visited, retries int64)
}

// Constructor adapts a constructor such as queue.New[uint64] to [Structure.New].
func Constructor[C Container](construct func(...offheap.Option) (C, error)) func(...offheap.Option) (Container, error) {
	return func(opts ...offheap.Option) (Container, error) {
		instance, err := construct(opts...)
		if err != nil {
			return nil, err // not a nil C inside a Container
		}
		return instance, nil
	}
}
