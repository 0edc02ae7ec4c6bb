package check

import (
	"fmt"
	"maps"
	"slices"
)

// Balance checks, in linear time, that every item that went in came out once. For
// a set the items are the keys. An item that Store may have replaced, or a cache forgotten, is not missed.
func (h History) Balance() *Finding {
	type account struct{ in, out int }
	accounts := make(map[uint64]account, len(h)/2)
	post := func(item uint64, in, out int) {
		accounts[item] = account{accounts[item].in + in, accounts[item].out + out}
	}
	mayLose, noun := false, "value"
	for _, r := range h {
		code, ok := r.Op.Code, r.Result.OK
		switch code {
		case Enqueue, Push, Store, Swap, ComputeUpdate, StoreFor, CacheComputeUpdate:
			post(r.Op.Value, 1, 0)
			mayLose = mayLose || code == Store || code == StoreFor || code == CacheComputeUpdate
		}
		switch {
		case code == LoadOrStore && !ok:
			post(r.Op.Value, 1, 0)
		case !ok, code == Contains, code == Touch, code == Remaining:
		case code == Add:
			post(r.Op.Key, 1, 0)
			noun = "key"
		case code == Remove:
			post(r.Op.Key, 0, 1)
			noun = "key"
		case code == CompareAndSwap:
			post(r.Op.Value, 1, 0)
			post(r.Result.Value, 0, 1)
		case code == Load, code == Fetch, code == LoadOrStore:
			post(r.Result.Value, 0, 0)
		default:
			post(r.Result.Value, 0, 1)
		}
	}
	maps.DeleteFunc(accounts, func(_ uint64, a account) bool { return a.in > 0 && (a.in == a.out || a.in > a.out && mayLose) })
	if len(accounts) == 0 {
		return nil
	}
	item := slices.Min(slices.Collect(maps.Keys(accounts)))
	a, problem := accounts[item], LostItem
	switch {
	case a.in == 0:
		return Findingf(InventedItem, "%s %d came out and never went in", noun, item)
	case a.out > a.in:
		problem = DuplicatedItem
	}
	return Findingf(problem, "%s %d went in %s and came out %s", noun, item, times(a.in), times(a.out))
}

func times(n int) string {
	if n == 1 {
		return "once"
	}
	return fmt.Sprint(n, " times")
}
