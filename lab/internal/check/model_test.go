package check

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func in(code Code, key, value uint64) Record {
	return Record{Op: Op{Code: code, Key: key, Value: value}}
}

func out(code Code, key, value uint64) Record {
	return Record{Op: Op{Code: code, Key: key}, Result: Result{Value: value, OK: true}}
}

// inTurn gives the records times that do not overlap.
func inTurn(records ...Record) History {
	for i := range records {
		records[i].Call, records[i].Return = int64(2*i), int64(2*i+1)
	}
	return records
}

// overlapFirstTwo makes the first two records concurrent, and halves of a batch if
// asked.
func overlapFirstTwo(batch bool, h History) History {
	h[1].Call, h[0].Return = h[0].Call, h[1].Return
	if batch {
		h[0].half, h[1].half = firstHalf, secondHalf
	}
	return h
}

func TestLinearize(t *testing.T) {
	swapped := func() History {
		return inTurn(in(Enqueue, 0, 1), in(Enqueue, 0, 2), out(Dequeue, 0, 2), out(Dequeue, 0, 1))
	}
	popped := func(key, value uint64) Record {
		return Record{Op: Op{Code: PopMin}, Result: Result{Key: key, Value: value, OK: true}}
	}
	touched := func(days uint64) Record {
		return Record{Op: Op{Code: Touch, Key: 1, Value: days}, Result: Result{OK: true}}
	}
	left := func(days uint64) Record {
		return Record{Op: Op{Code: Remaining, Key: 1}, Result: Result{OK: true, Days: days}}
	}
	updated := func(old, days uint64) Record {
		return Record{Op: Op{Code: CacheComputeUpdate, Key: 1, Value: 9}, Result: Result{Value: old, OK: true, Days: days}}
	}
	swappedIf := func(old uint64, ok bool) Record {
		r := Record{Op: Op{CompareAndSwap, 1, 9, old}}
		if ok {
			r.Result = Result{Value: old, OK: true}
		}
		return r
	}
	for name, c := range map[string]struct {
		history History
		legal   bool
	}{
		"swapped if equal":         {inTurn(in(Store, 1, 5), swappedIf(4, false), swappedIf(5, true), out(Load, 1, 9)), true},
		"swapped though unequal":   {inTurn(in(Store, 1, 5), swappedIf(4, true)), false},
		"not swapped though equal": {inTurn(in(Store, 1, 5), swappedIf(5, false)), false},
		"forgotten":                {inTurn(in(Store, 1, 5), out(Fetch, 1, 5), in(Fetch, 1, 0)), true},
		"remembered again":         {inTurn(in(Store, 1, 5), in(Fetch, 1, 0), out(Fetch, 1, 5)), false},
		"older value served":       {inTurn(in(Store, 1, 5), in(Store, 1, 6), out(Fetch, 1, 5)), false},
		"deleted value served":     {inTurn(in(Store, 1, 5), in(Delete, 1, 0), out(Fetch, 1, 5)), false},
		"touched":                  {inTurn(in(StoreFor, 1, 5), left(5), touched(7), updated(5, 7), left(7), in(Store, 1, 6), left(0)), true},
		"touch lost":               {inTurn(in(StoreFor, 1, 5), touched(7), left(5)), false},
		"touched after a delete":   {inTurn(in(StoreFor, 1, 5), in(Delete, 1, 0), touched(7)), false},
		"forgotten by a touch":     {inTurn(in(Store, 1, 5), in(Touch, 1, 7), out(Fetch, 1, 5)), false},
		"computed from nothing":    {inTurn(in(Store, 1, 5), in(CacheComputeUpdate, 1, 6), out(Fetch, 1, 6)), true},
		"computed twice from one":  {inTurn(in(Store, 1, 5), updated(5, 0), updated(5, 0)), false},
		"taken twice":              {inTurn(in(Store, 1, 5), out(CacheLoadAndDelete, 1, 5), out(CacheLoadAndDelete, 1, 5)), false},
		"queue out of order":       {swapped(), false},
		"concurrent enqueues":      {overlapFirstTwo(false, swapped()), true},
		"batch out of order":       {overlapFirstTwo(true, swapped()), false},
		"empty too early":          {inTurn(in(Enqueue, 0, 1), in(Dequeue, 0, 0)), false},
		"stack in order":           {inTurn(in(Push, 0, 1), in(Push, 0, 2), out(Pop, 0, 2)), true},
		"stack as a queue":         {inTurn(in(Push, 0, 1), in(Push, 0, 2), out(Pop, 0, 1)), false},
		"added twice":              {inTurn(out(Add, 1, 0), out(Add, 1, 0)), false},
		"added, removed, absent":   {inTurn(out(Add, 1, 0), out(Remove, 1, 0), in(Contains, 1, 0)), true},
		"stale load":               {inTurn(in(Store, 1, 5), in(Store, 1, 6), out(Load, 1, 5)), false},
		"concurrent stores":        {overlapFirstTwo(false, inTurn(in(Store, 1, 5), in(Store, 1, 6), out(Load, 1, 5))), true},
		"LoadOrStore misses a key": {inTurn(in(Swap, 1, 5), in(LoadOrStore, 1, 6)), false},
		"least key popped":         {inTurn(in(Store, 2, 5), in(Store, 1, 6), popped(1, 6)), true},
		"greater key popped":       {inTurn(in(Store, 2, 5), in(Store, 1, 6), popped(2, 5)), false},
	} {
		finding, decided := c.history.Linearize(math.MaxInt64)
		require.True(t, decided, name)
		require.Equal(t, c.legal, finding == nil, name)
	}
}

func TestGivingUpIsNoVerdict(t *testing.T) {
	finding, decided := inTurn(in(Push, 0, 1), in(Push, 0, 2), out(Pop, 0, 2)).Linearize(2)
	require.Nil(t, finding)
	require.False(t, decided)
}

func TestBalance(t *testing.T) {
	for _, c := range []struct {
		history History
		problem string
	}{
		{History{in(Push, 0, 1), out(Pop, 0, 1)}, ""},
		{History{in(Push, 0, 1), in(Pop, 0, 0)}, LostItem},
		{History{in(Push, 0, 1), out(Pop, 0, 1), out(Pop, 0, 1)}, DuplicatedItem},
		{History{out(Load, 1, 7)}, InventedItem},
		{History{out(Add, 3, 0), out(Add, 3, 0), out(Remove, 3, 0)}, LostItem},
		{History{in(Store, 1, 5), in(Store, 1, 6), out(LoadAndDelete, 1, 6)}, ""},
		{History{in(Swap, 1, 5), in(Swap, 1, 6), out(LoadAndDelete, 1, 6)}, LostItem},
	} {
		if finding := c.history.Balance(); c.problem == "" {
			require.Nil(t, finding, c.history)
		} else {
			require.Equal(t, c.problem, finding.Problem, c.history)
		}
	}
}

func TestWriteHTML(t *testing.T) {
	var page strings.Builder
	require.NoError(t, inTurn(in(Enqueue, 0, 1), out(Dequeue, 0, 2)).WriteHTML(&page, "<mine>: lost item\nstep <b>"))
	require.Contains(t, page.String(), "<h2>&lt;mine&gt;: lost item</h2><pre>step &lt;b&gt;</pre>")
	require.Contains(t, page.String(), "Dequeue() = 2")
}
