//go:build offheap_sim

package scenes

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/list"
	"github.com/offheap/offheap/refcount"
)

// A cursorProgram is what one thread does with a cursor of its own, which starts at the first of the items 1 and 2.
// The calls of setUp run before the threads start.
type cursorProgram struct {
	setUp, calls []listCall
}

func calls(each ...listCall) []listCall { return each }

func callList(l *list.List[int], c *list.Cursor[int], call listCall, added int) (ok bool) {
	var err error
	switch ok = true; call {
	case pushFront:
		err = l.PushFront(added)
	case pushBack:
		err = l.PushBack(added)
	case next:
		ok = c.Next()
	case update:
		c.Update()
	case tryInsert:
		ok, err = c.TryInsert(added)
	case insertAfter:
		ok, err = c.InsertAfter(added)
	case tryDelete:
		ok = c.TryDelete()
	case deleteItem:
		ok = c.Delete()
	}
	succeed(err)
	return ok
}

// playCursors checks the programs against a sequential list with cursors, and that they leave no dead node.
func playCursors(s *scene, scheme offheap.Option, programs ...cursorProgram) {
	l := open(s, list.New[int], scheme, check.Eager)
	succeed(l.PushBack(1))
	succeed(l.PushBack(2))
	model := sequentialList{items: []int{1, 2}}
	cursors := make([]*list.Cursor[int], len(programs))
	for thread := range programs {
		s.Machine.SetProcessor(thread)
		cursors[thread], model.cursors[thread].item = l.First(), 1
	}
	added, clock := 2, 0
	for thread, program := range programs {
		for _, call := range program.setUp {
			added++
			callList(l, cursors[thread], call, added)
			model.call(thread, call, added)
		}
	}
	history := make([][]listEvent, len(programs))
	for thread, program := range programs {
		s.Go(func() {
			for i, call := range program.calls {
				clock++
				e := listEvent{call: call, added: 100*(thread+1) + i, began: clock}
				e.ok = callList(l, cursors[thread], call, e.added)
				clock++
				e.ended = clock
				e.visits, _ = cursors[thread].Value()
				history[thread] = append(history[thread], e)
			}
		})
	}
	s.After(func() {
		for _, c := range cursors {
			c.Close()
		}
		s.expectNodes(int64(2*l.Len() + 1)) // before a walk could tidy up
		final := slices.Collect(l.All())
		expect(model.explains(history, final), check.NotLinearizable, "no order of %v leads from %v to %v", history, model.present(), final)
	})
}

func forCountingSchemes(t *testing.T, test func(t *testing.T, scheme offheap.Option)) {
	t.Run("refcount", func(t *testing.T) { test(t, offheap.WithScheme(refcount.Scheme())) })
	t.Run("refcount-deferred", func(t *testing.T) { test(t, offheap.WithScheme(refcount.Deferred())) })
}

func TestCursorsAreLinearizable(t *testing.T) {
	for name, programs := range map[string][]cursorProgram{
		"InsertAfter beside Delete":      {{calls: calls(insertAfter)}, {calls: calls(deleteItem, next)}},
		"InsertAfter the last item":      {{calls(next), calls(insertAfter)}, {calls(next), calls(deleteItem, next)}},
		"a gap armed twice":              {{calls(next), calls(insertAfter)}, {calls(next), calls(deleteItem, update)}, {calls: calls(insertAfter)}},
		"InsertAfter twice":              {{calls: calls(insertAfter, next)}, {calls: calls(insertAfter, next)}},
		"Delete by stale cursors":        {{calls(tryInsert), calls(deleteItem)}, {calls: calls(deleteItem)}},
		"PushBack beside a Delete of it": {{calls(next), calls(pushBack)}, {calls(next), calls(insertAfter, next, deleteItem)}},
		"a tail that lags":               {{calls: calls(pushBack)}, {calls(next), calls(next, insertAfter, next, deleteItem)}},
		"a chain shortened by both":      {{calls(deleteItem), calls(next, tryInsert)}, {calls(next, deleteItem, pushBack, next, deleteItem), calls(update, tryInsert)}},
	} {
		t.Run(name, func(t *testing.T) {
			forCountingSchemes(t, func(t *testing.T, scheme offheap.Option) {
				exhaust(t, 5-len(programs), func(s *scene) { playCursors(s, scheme, programs...) })
			})
		})
	}
}

func TestGeneratedCursorPrograms(t *testing.T) {
	scenes := uint64(16)
	if load.Deep() {
		scenes = 1000
	}
	for seed := range scenes {
		random := rand.New(rand.NewPCG(seed, 1995))
		draw := func(n int) (drawn []listCall) {
			for range n {
				drawn = append(drawn, listCalls[random.IntN(len(listCalls))])
			}
			return drawn
		}
		programs := []cursorProgram{{draw(random.IntN(3)), draw(2)}, {draw(random.IntN(3)), draw(3)}}
		scheme := offheap.WithScheme(refcount.Scheme())
		if seed%4 == 3 {
			scheme = offheap.WithScheme(refcount.Deferred())
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Log(programs)
			exhaust(t, 2, func(s *scene) { playCursors(s, scheme, programs...) })
		})
	}
}

// A cursor stands at the start of a chain. It moves on while another thread makes the chain's links skip.
func TestCleanUpBesideACursor(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		l := open(s, list.New[int], offheap.WithScheme(refcount.Deferred()), check.Eager)
		for item := 1; item <= 4; item++ {
			succeed(l.PushBack(item))
		}
		c := l.First()
		l.DeleteFunc(func(item int) bool { return item < 4 })
		s.Go(func() {
			c.Next()
			item, _ := c.Value()
			expect(item == 4, check.LostItem, "the cursor went to %d", item)
			c.Close()
			l.Reclaim()
		})
		s.Go(l.Reclaim)
		s.After(func() { s.expectNodes(3) })
	})
}

// The nodes that a resting cursor has retired die when another cursor closes. A sweep then races their owner for their entries.
func TestSweepBesideTheCursorThatRetired(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		l := open(s, list.New[int], offheap.WithScheme(refcount.Deferred()), check.Eager)
		succeed(l.PushBack(1))
		succeed(l.PushBack(2))
		pinning, deleter := l.First(), l.First()
		deleter.Delete()
		deleter.Next()
		deleter.Delete()
		pinning.Close()
		s.Go(func() { deleter.Next(); succeed(l.PushBack(3)); deleter.Close(); l.Reclaim() })
		s.Go(l.Reclaim)
		s.After(func() { s.expectNodes(3) })
	})
}

func TestCursorClosedDuringACall(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		l := open(s, list.New[int], check.Eager)
		succeed(l.PushBack(1))
		c := l.First()
		s.Go(func() {
			c.Delete()
			c.View(func(int) { c.Next() })
		})
		s.Go(c.Close)
		s.After(func() { s.expectNodes(int64(2*l.Len() + 1)) })
	})
}

// The cursor's step raises the count of a node that is freed meanwhile. Its page must stay until the step has ended.
func TestPagesWaitForACursorThatIsAwake(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		l := open(s, list.New[int], check.Eager)
		c := l.First()
		succeed(l.PushBack(1))
		s.Go(c.Update)
		s.Go(func() {
			l.DeleteFunc(func(int) bool { return true })
			l.Trim()
		})
		s.After(c.Close)
	})
}
