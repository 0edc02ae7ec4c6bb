//go:build offheap_sim

package scenes

import (
	"strings"
	"testing"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/skiplist"
)

type textQueue interface {
	Enqueue(string) error
	Dequeue() (string, bool)
}

func stringsPassThrough[Q textQueue](t *testing.T, construct func(...offheap.Option) (Q, error)) {
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		exhaust(t, 3, func(s *scene) {
			q := open(s, construct, scheme, check.Eager)
			in, out := []string{"one", "a large item"}, []string{}
			dequeue := func() bool {
				text, ok := q.Dequeue()
				if ok {
					out = append(out, text)
				}
				return ok
			}
			s.Go(func() { succeed(q.Enqueue(in[0])); succeed(q.Enqueue(in[1])) })
			s.Go(func() { dequeue(); dequeue() })
			s.After(func() {
				for dequeue() {
				}
				expectSameItems(in, out)
				s.expectNodes(1)
			})
		})
	})
}

func TestStringsInAQueue(t *testing.T)          { stringsPassThrough(t, queue.New[string]) }
func TestStringsInASegmentedQueue(t *testing.T) { stringsPassThrough(t, queue.NewSegmented[string]) }

type textMap interface {
	Store(int, string) error
	View(int, func(string)) bool
	Delete(int)
	Reclaim()
}

func viewStaysIntact[M textMap](t *testing.T, construct func(...offheap.Option) (M, error)) {
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		exhaust(t, 3, func(s *scene) {
			m := open(s, construct, scheme, check.Eager)
			succeed(m.Store(1, "old"))
			s.Go(func() {
				found := m.View(1, func(view string) {
					first := strings.Clone(view)
					s.Machine.HeavyFence() // a step that the explorer never skips
					expect(view == first && (view == "old" || view == "new"), check.UseAfterFree, "a view of %q became %q", first, view)
				})
				expect(found, check.LostItem, "a key was absent while it was overwritten")
			})
			s.Go(func() {
				succeed(m.Store(1, "new"))
				m.Reclaim()
				succeed(m.Store(2, "two"))
			})
			s.After(func() {
				m.Delete(1)
				m.Delete(2)
				s.expectNodes(0)
			})
		})
	})
}

func TestStringsInAHashMap(t *testing.T)  { viewStaysIntact(t, hashmap.New[int, string]) }
func TestStringsInASkipList(t *testing.T) { viewStaysIntact(t, skiplist.New[int, string]) }
