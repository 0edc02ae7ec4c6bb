// Package check judges what a container did: it records the history of
// operations, and holds it against a sequential model and a ledger of items and
// nodes. Stress runs and the explorer share it.
package check

import (
	"fmt"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
)

// A Code names a method.
type Code uint8

// The methods that the checkers call.
const (
	Enqueue Code = iota
	Dequeue
	EnqueueBatch // of Value and Value+1
	DequeueBatch // of two items
	Push
	Pop
	Add
	Remove
	Contains
	Load
	Store
	Swap
	LoadOrStore
	LoadAndDelete
	ComputeUpdate    // Compute with a function that always updates
	ComputeDelete    // Compute with a function that always deletes
	CompareAndSwap   // of the value that a Load has just returned
	CompareAndDelete // likewise
	Fetch            // Load of a cache, which may have forgotten
	Delete
	PopMin
	Reclaim
	Trim
	StoreFor
	CacheLoadAndDelete
	CacheComputeUpdate // it keeps the deadline
	CacheComputeDelete
	Touch
	Remaining
)

var methodNames = [...]string{
	"Enqueue", "Dequeue", "EnqueueBatch", "DequeueBatch", "Push", "Pop", "Add", "Remove", "Contains",
	"Load", "Store", "Swap", "LoadOrStore", "LoadAndDelete", "Compute", "Compute",
	"CompareAndSwap", "CompareAndDelete", "Load", "Delete", "PopMin", "Reclaim", "Trim",
	"StoreFor", "LoadAndDelete", "Compute", "Compute", "Touch", "Remaining",
}

// An Op is a call. Values are unique in a history, so each item can be followed.
type Op struct {
	Code       Code
	Key, Value uint64
	old        uint64 // what a comparison expects, once that is known
}

// ValuesPerOp is how far apart the values of two operations must be.
const ValuesPerOp = 2

// String formats the call as Go would.
func (op Op) String() string {
	arguments := ""
	switch op.Code {
	case Enqueue, Push:
		arguments = fmt.Sprint(op.Value)
	case EnqueueBatch:
		arguments = fmt.Sprintf("%d, %d", op.Value, op.Value+1)
	case Add, Remove, Contains, Load, LoadAndDelete, Fetch, Delete, CacheLoadAndDelete, Remaining:
		arguments = fmt.Sprint(op.Key)
	case Store, Swap, LoadOrStore:
		arguments = fmt.Sprintf("%d, %d", op.Key, op.Value)
	case StoreFor:
		arguments = fmt.Sprintf("%d, %d, %d days", op.Key, op.Value, op.days())
	case Touch:
		arguments = fmt.Sprintf("%d, %d days", op.Key, op.days())
	case ComputeUpdate, CacheComputeUpdate:
		arguments = fmt.Sprintf("%d, update to %d", op.Key, op.Value)
	case ComputeDelete, CacheComputeDelete:
		arguments = fmt.Sprintf("%d, delete", op.Key)
	case CompareAndSwap:
		arguments = fmt.Sprintf("%d, %s, %d", op.Key, op.expected(), op.Value)
	case CompareAndDelete:
		arguments = fmt.Sprintf("%d, %s", op.Key, op.expected())
	}
	return methodNames[op.Code] + "(" + arguments + ")"
}

func (op Op) expected() string {
	if op.old == 0 {
		return "what it loads"
	}
	return fmt.Sprint(op.old)
}

// A Result is what a call returned. For Compute it is what the function was given
// the last time that it ran, and for a comparison that succeeds, what that replaced.
type Result struct {
	Key, Value uint64
	OK         bool
	Days       uint64 // that a cache's entry has left, or zero for ever
}

// A table is a map or a cache.
type table interface {
	Load(uint64) (uint64, bool)
	Store(uint64, uint64) error
}

// The methods that only some instances have.
type (
	batcher interface {
		EnqueueBatch([]uint64) (int, error)
		DequeueBatch([]uint64) int
	}
	computer interface {
		Compute(uint64, func(uint64, bool) (uint64, offheap.Op)) (uint64, bool, error)
	}
	comparer interface {
		CompareAndSwap(key, old, new uint64) (bool, error)
		CompareAndDelete(key, old uint64) bool
	}
	minPopper interface {
		PopMin() (key, value uint64, ok bool)
	}
	trimmer interface{ Trim() }
)

// Supports reports whether c has the method.
func Supports(c catalog.Container, code Code) bool {
	switch code {
	case Enqueue, Dequeue:
		return is[catalog.Queue](c)
	case EnqueueBatch, DequeueBatch:
		return is[batcher](c)
	case Push, Pop:
		return is[catalog.Stack](c)
	case Add, Remove, Contains:
		return is[catalog.Set](c)
	case ComputeUpdate, ComputeDelete:
		return is[computer](c)
	case CompareAndSwap, CompareAndDelete:
		return is[comparer](c)
	case Store, Fetch, Delete:
		return is[catalog.Cache](c) || code == Store && is[catalog.Map](c)
	case StoreFor, Touch, Remaining:
		return is[expirer](c)
	case CacheLoadAndDelete:
		return is[taker](c)
	case CacheComputeUpdate, CacheComputeDelete:
		return is[cacheComputer](c)
	case PopMin:
		return is[minPopper](c)
	case Trim:
		return is[trimmer](c)
	case Reclaim:
		return true
	}
	return is[catalog.Map](c)
}

func is[I any](c catalog.Container) bool {
	_, ok := c.(I)
	return ok
}

// apply makes a call other than a batch.
func apply(c catalog.Container, op Op) (r Result, err error) {
	switch op.Code {
	case Enqueue:
		err = c.(catalog.Queue).Enqueue(op.Value)
	case Dequeue:
		r.Value, r.OK = c.(catalog.Queue).Dequeue()
	case Push:
		err = c.(catalog.Stack).Push(op.Value)
	case Pop:
		r.Value, r.OK = c.(catalog.Stack).Pop()
	case Add:
		r.OK, err = c.(catalog.Set).Add(op.Key)
	case Remove:
		r.OK = c.(catalog.Set).Remove(op.Key)
	case Contains:
		r.OK = c.(catalog.Set).Contains(op.Key)
	case Load, Fetch:
		r.Value, r.OK = c.(table).Load(op.Key)
	case Store:
		err = c.(table).Store(op.Key, op.Value)
	case Delete:
		c.(catalog.Cache).Delete(op.Key)
	case Swap:
		r.Value, r.OK, err = c.(catalog.Map).Swap(op.Key, op.Value)
	case LoadOrStore:
		r.Value, r.OK, err = c.(catalog.Map).LoadOrStore(op.Key, op.Value)
	case LoadAndDelete:
		r.Value, r.OK = c.(catalog.Map).LoadAndDelete(op.Key)
	case ComputeUpdate, ComputeDelete:
		return compute(c.(computer), op)
	case CompareAndSwap:
		r.Value = op.old
		r.OK, err = c.(comparer).CompareAndSwap(op.Key, op.old, op.Value)
	case CompareAndDelete:
		r.Value, r.OK = op.old, c.(comparer).CompareAndDelete(op.Key, op.old)
	case PopMin:
		r.Key, r.Value, r.OK = c.(minPopper).PopMin()
	case Reclaim:
		c.Reclaim()
	case Trim:
		c.(trimmer).Trim()
	default:
		return applyToCache(c, op)
	}
	return r, err
}

func compute(c computer, op Op) (r Result, err error) {
	_, _, err = c.Compute(op.Key, func(old uint64, loaded bool) (uint64, offheap.Op) {
		r.Value, r.OK = old, loaded
		if op.Code == ComputeDelete {
			return 0, offheap.Delete
		}
		return op.Value, offheap.Update
	})
	return r, err
}

// A Repertoire is the methods of one kind of container.
type Repertoire struct {
	// Insert and Remove are the plainest way in and out. A queue or stack has no
	// Lookup.
	Insert, Remove, Lookup Code
	// Mix lists the methods, optional ones included, in proportion to how often a
	// random workload calls them. Inserts and removals balance.
	Mix []Code
}

// RepertoireOf returns the methods of a kind, and false for an unknown one.
func RepertoireOf(kind catalog.Kind) (Repertoire, bool) {
	r, ok := repertoires[kind]
	return r, ok
}

var repertoires = map[catalog.Kind]Repertoire{
	catalog.QueueKind: {Insert: Enqueue, Remove: Dequeue, Mix: []Code{Enqueue, Enqueue, Enqueue, Enqueue, Dequeue, Dequeue, Dequeue, Dequeue, Dequeue, EnqueueBatch, DequeueBatch}},
	catalog.StackKind: {Insert: Push, Remove: Pop, Mix: []Code{Push, Push, Push, Push, Pop, Pop, Pop, Pop, Pop}},
	catalog.SetKind:   {Insert: Add, Remove: Remove, Lookup: Contains, Mix: []Code{Add, Add, Add, Remove, Remove, Remove, Contains, Contains}},
	catalog.MapKind:   {Insert: LoadOrStore, Remove: LoadAndDelete, Lookup: Load, Mix: []Code{Load, Load, Store, Swap, LoadOrStore, LoadOrStore, LoadAndDelete, LoadAndDelete, LoadAndDelete, ComputeUpdate, ComputeDelete, CompareAndSwap, CompareAndDelete, PopMin}},
	catalog.CacheKind: {Insert: Store, Remove: Delete, Lookup: Fetch, Mix: []Code{Fetch, Fetch, Fetch, Store, Store, StoreFor, StoreFor, Delete, CacheLoadAndDelete, CacheComputeUpdate, CacheComputeDelete, Touch, Remaining}},
}
