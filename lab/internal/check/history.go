package check

import (
	"fmt"
	"strings"

	"github.com/offheap/offheap/lab/catalog"
)

// A Record is one operation that took effect, between two readings of a clock.
type Record struct {
	Thread       int
	Op           Op
	Result       Result
	Call, Return int64

	half half
}

// A batch is recorded as two operations with the same times, which must take
// effect in order.
type half uint8

const (
	whole half = iota
	firstHalf
	secondHalf
)

// String formats the call and its result.
func (r Record) String() string {
	call := r.Op.String()
	if r.half != whole {
		call = "batched " + call
	}
	switch r.Op.Code {
	case Enqueue, Push, Store, StoreFor, Delete, Reclaim, Trim:
		return call
	case Add, Remove, Contains, CompareAndSwap, CompareAndDelete, Touch:
		return fmt.Sprintf("%s = %t", call, r.Result.OK)
	}
	switch {
	case !r.Result.OK:
		return call + " = nothing"
	case r.Op.Code == Remaining && r.Result.Days == 0:
		return call + " = for ever"
	case r.Op.Code == Remaining:
		return fmt.Sprintf("%s = %d days", call, r.Result.Days)
	case r.Result.Days > 0:
		return fmt.Sprintf("%s = %d, for %d days", call, r.Result.Value, r.Result.Days)
	case r.Op.Code == PopMin:
		return fmt.Sprintf("%s = %d, %d", call, r.Result.Key, r.Result.Value)
	}
	return fmt.Sprintf("%s = %d", call, r.Result.Value)
}

// A History is the operations on a container from empty to empty.
type History []Record

// Do makes a call and records what took effect, which after an error may be
// nothing. It reads the clock before and after.
func (h *History) Do(c catalog.Container, thread int, op Op, clock func() int64) (err error) {
	if op.Code == CompareAndSwap || op.Code == CompareAndDelete {
		_ = h.Do(c, thread, Op{Code: Load, Key: op.Key}, clock) // a lookup never fails
		if op.old = (*h)[len(*h)-1].Result.Value; op.old == 0 {
			return nil
		}
	}
	first := len(*h)
	call := clock()
	if op.Code == EnqueueBatch || op.Code == DequeueBatch {
		err = h.doBatch(c.(batcher), op)
	} else {
		var result Result
		if result, err = apply(c, op); err == nil {
			if !result.OK {
				result = Result{}
			}
			*h = append(*h, Record{Op: op, Result: result})
		}
	}
	now := clock()
	for i := first; i < len(*h); i++ {
		r := &(*h)[i]
		r.Thread, r.Call, r.Return = thread, call, now
	}
	return err
}

func (h *History) doBatch(q batcher, op Op) (err error) {
	first, items, n := len(*h), []uint64{op.Value, op.Value + 1}, 0
	if op.Code == EnqueueBatch {
		n, err = q.EnqueueBatch(items)
		for _, v := range items[:n] {
			*h = append(*h, Record{Op: Op{Code: Enqueue, Value: v}})
		}
	} else {
		n = q.DequeueBatch(items)
		for _, v := range items[:n] {
			*h = append(*h, Record{Op: Op{Code: Dequeue}, Result: Result{Value: v, OK: true}})
		}
		if n < len(items) {
			*h = append(*h, Record{Op: Op{Code: Dequeue}})
		}
	}
	if pair := (*h)[first:]; len(pair) == 2 {
		pair[0].half, pair[1].half = firstHalf, secondHalf
	}
	return err
}

// String lists the operations with their times, one a line.
func (h History) String() string {
	var text strings.Builder
	for _, r := range h {
		fmt.Fprintf(&text, "  %s  %4d to %-4d  %v\n", ThreadName(r.Thread), r.Call, r.Return, r)
	}
	return text.String()
}

// Main is the thread that works alone, before and after the others.
const Main = -1

// ThreadName returns A for thread 0, and so on.
func ThreadName(thread int) string {
	switch {
	case thread == Main:
		return "-"
	case thread < 26:
		return string(rune('A' + thread))
	}
	return fmt.Sprint("T", thread)
}
