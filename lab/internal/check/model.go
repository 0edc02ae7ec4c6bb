package check

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/anishathalye/porcupine"
)

// A state is the sequential container that every kind is held against.
type state struct {
	// items is in the order of arrival for a queue or stack, and otherwise in
	// the order of keys. It is shared between states, and never changed.
	items []item
	// midBatch has a bit for each thread that is between the halves of a batch.
	midBatch uint64
}

// An item of a queue or stack has no key, and one of a set has no value. Only one of a cache has a lifetime.
type item struct{ key, value, days uint64 }

func (it item) String() string {
	if it.days == 0 {
		return fmt.Sprintf("{%d %d}", it.key, it.value)
	}
	return fmt.Sprintf("{%d %d, for %d days}", it.key, it.value, it.days)
}

// step returns what op must return, and the items afterwards.
func step(items []item, op Op) (Result, []item) {
	switch op.Code {
	case Reclaim, Trim:
		return Result{}, items
	case Enqueue, Push:
		return Result{}, append(slices.Clip(items), item{value: op.Value})
	case Dequeue, PopMin, Pop:
		if len(items) == 0 {
			return Result{}, items
		}
		if last := len(items) - 1; op.Code == Pop {
			return Result{Value: items[last].value, OK: true}, items[:last]
		}
		return Result{Key: items[0].key, Value: items[0].value, OK: true}, items[1:]
	}
	return stepByKey(items, op)
}

func stepByKey(items []item, op Op) (Result, []item) {
	at, found := slices.BinarySearchFunc(items, op.Key, func(it item, key uint64) int { return cmp.Compare(it.key, key) })
	old, days, after := Result{}, uint64(0), items[at:]
	if found {
		old, days, after = Result{Value: items[at].value, OK: true}, items[at].days, items[at+1:]
	}
	withDays := func(value, days uint64) []item {
		return slices.Concat(items[:at], []item{{op.Key, value, days}}, after)
	}
	with := func(value uint64) []item { return withDays(value, 0) }
	if op.Code == CacheComputeUpdate || op.Code == CacheComputeDelete {
		old.Days = days
	}
	if (op.Code == CompareAndSwap || op.Code == CompareAndDelete) && old.Value != op.old {
		return Result{}, items
	}
	switch op.Code {
	case Add:
		return Result{OK: !found}, with(0)
	case Remove, LoadAndDelete, ComputeDelete, CompareAndDelete, CacheLoadAndDelete, CacheComputeDelete:
		return old, slices.Concat(items[:at], after)
	case Delete:
		return Result{}, slices.Concat(items[:at], after)
	case Store:
		return Result{}, with(op.Value)
	case Swap, ComputeUpdate, CompareAndSwap:
		return old, with(op.Value)
	case LoadOrStore:
		if !found {
			return old, with(op.Value)
		}
	case StoreFor:
		return Result{}, withDays(op.Value, op.days())
	case CacheComputeUpdate:
		return old, withDays(op.Value, days)
	case Remaining:
		return Result{OK: found, Days: days}, items
	case Touch:
		if found {
			return Result{OK: true}, withDays(old.Value, op.days())
		}
	}
	return old, items
}

// Each operation's Input is its whole *Record.
var model = porcupine.Model{
	Partition: partitionByKey,
	Init:      func() any { return state{} },
	Step: func(before, input, _ any) (bool, any) {
		s, r := before.(state), input.(*Record)
		if r.half != whole {
			bit := uint64(1) << (r.Thread - Main)
			if s.midBatch ^= bit; (s.midBatch&bit != 0) != (r.half == firstHalf) {
				return false, before
			}
		}
		if r.Op.Code.mayFindForgotten() && !r.Result.OK { // a cache may have forgotten, but then for good
			_, s.items = step(s.items, Op{Code: Delete, Key: r.Op.Key})
		}
		var want Result
		want, s.items = step(s.items, r.Op)
		return want == r.Result, s
	},
	Equal: func(a, b any) bool {
		return a.(state).midBatch == b.(state).midBatch && slices.Equal(a.(state).items, b.(state).items)
	},
	Hash: func(s any) (hash uint64) {
		for _, it := range s.(state).items {
			hash = (hash + it.days<<48 + it.key<<32 + it.value) * 0x9e3779b97f4a7c15
		}
		return hash
	},
	DescribeOperation: func(input, _ any) string { return input.(*Record).String() },
	DescribeState:     func(s any) string { return fmt.Sprint("{key value}: ", s.(state).items) },
}

// partitionByKey lets each key be checked alone, unless PopMin ties them together.
// The operations of a queue or stack all have key zero.
func partitionByKey(ops []porcupine.Operation) (parts [][]porcupine.Operation) {
	byKey := map[uint64][]porcupine.Operation{}
	for _, op := range ops {
		call := op.Input.(*Record).Op
		if call.Code == PopMin {
			return [][]porcupine.Operation{ops}
		}
		byKey[call.Key] = append(byKey[call.Key], op)
	}
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		parts = append(parts, byKey[key])
	}
	return parts
}

func (h History) operations() []porcupine.Operation {
	ops := make([]porcupine.Operation, len(h))
	for i := range h {
		r := &h[i]
		ops[i] = porcupine.Operation{ClientId: r.Thread - Main, Input: r, Call: r.Call, Return: r.Return}
	}
	return ops
}

// Linearize looks for an order of the operations that agrees with their times and
// with a sequential container. The search can take exponential time and memory, so
// it gives up, undecided, after trying so many operations on the model.
func (h History) Linearize(tries int64) (finding *Finding, decided bool) {
	var tried atomic.Int64 // keys are checked in parallel
	bounded := model
	bounded.Step = func(before, input, output any) (bool, any) {
		if tried.Add(1) > tries {
			return false, before
		}
		return model.Step(before, input, output)
	}
	switch {
	case porcupine.CheckOperations(bounded, h.operations()):
		return nil, true
	case tried.Load() > tries:
		return nil, false
	}
	return Findingf(NotLinearizable, "no order of these %d operations agrees with both their times and their results", len(h)), true
}
