//go:build offheap_sim

package scenes

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/sched"
)

// Under test a leaf has two entries and an inner node four children. So the keys 10 to 50 fill one inner node, and one more
// splits it. The generated scenarios have too few keys to get that far.

// A tree is a map whose values are their keys. Its keys may be spelled as strings, which brings in records and separators.
type tree struct {
	store   func(key int)
	remove  func(key int) bool
	has     func(key int) bool
	ceiling func(key int) int
	popMax  func() int
	keys    func() []int
	trim    func()
}

func treeOf[K cmp.Ordered](m *btree.Map[K, int], keyOf func(int) K) tree {
	return tree{
		store:   func(key int) { succeed(m.Store(keyOf(key), key)) },
		remove:  func(key int) bool { _, ok := m.LoadAndDelete(keyOf(key)); return ok },
		has:     func(key int) bool { value, _ := m.Load(keyOf(key)); return value == key },
		ceiling: func(key int) int { _, value, _ := m.Ceiling(keyOf(key)); return value },
		popMax:  func() int { _, value, _ := m.PopMax(); return value },
		trim:    m.Trim,
		keys: func() (keys []int) {
			for _, value := range m.All() {
				keys = append(keys, value)
			}
			return keys
		},
	}
}

// A rebuild has hundreds of steps, so outside the deep run only the shorter scenes get a second preemption.
var hasTwoPreemptions = regexp.MustCompile(`(Merges|Collapses|Read|Ceiling).*packed/hazard$`)

// forEachTree stores and removes some keys first. Afterwards it checks the keys that are left, and that no node has leaked.
func forEachTree(t *testing.T, stored, removed, left []int, build func(*scene, tree)) {
	for name, construct := range map[string]func(*scene, offheap.Option) tree{
		"packed": func(s *scene, scheme offheap.Option) tree {
			return treeOf(open(s, btree.New[int, int], scheme, check.Eager), func(n int) int { return n })
		},
		"strings": func(s *scene, scheme offheap.Option) tree {
			return treeOf(open(s, btree.New[string, int], scheme, check.Eager), func(n int) string { return "a long prefix " + strconv.Itoa(n) })
		},
	} {
		t.Run(name, func(t *testing.T) {
			forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
				preemptions := 1
				if load.Deep() || hasTwoPreemptions.MatchString(t.Name()) {
					preemptions = 2
				}
				if !load.Deep() && repeatsAnotherScheme.MatchString(t.Name()) {
					preemptions++ // which exhaust takes off again
				}
				exhaust(t, preemptions, func(s *scene) {
					m := construct(s, scheme)
					for _, key := range stored {
						m.store(key)
					}
					for _, key := range removed {
						m.remove(key)
					}
					s.domain.Reclaim()
					build(s, m)
					s.After(func() {
						keys := m.keys()
						expect(left == nil || slices.Equal(keys, left), check.LostItem, "the tree has %v; want %v", keys, left)
						for _, key := range keys {
							expect(m.remove(key), check.LostItem, "a search misses %d", key)
						}
						s.expectNodes(0)
					})
				})
			})
		})
	}
}

func mustRemove(m tree, key int) { expect(m.remove(key), check.LostItem, "%d was not there", key) }

func TestTreeSplitsBesideWriters(t *testing.T) {
	forEachTree(t, []int{10, 20, 30, 40, 50}, nil, []int{15, 20, 30, 40, 50, 60}, func(s *scene, m tree) {
		s.Go(func() { m.store(60) })
		s.Go(func() { m.store(15); mustRemove(m, 10) })
	})
}

func TestTreeMergesBesideWriters(t *testing.T) {
	forEachTree(t, []int{10, 20, 30, 40, 50, 60}, nil, []int{10, 35, 40, 50, 60}, func(s *scene, m tree) {
		s.Go(func() { mustRemove(m, 20) })
		s.Go(func() { m.store(35); mustRemove(m, 30) })
	})
}

func TestTreeCollapsesBesideAnInsert(t *testing.T) {
	forEachTree(t, []int{10, 20, 30}, []int{30}, []int{25}, func(s *scene, m tree) {
		s.Go(func() { mustRemove(m, 10); mustRemove(m, 20) })
		s.Go(func() { m.store(25) })
	})
}

func TestTreeIsReadBesideASplit(t *testing.T) {
	forEachTree(t, []int{10, 20, 30, 40, 50}, nil, []int{10, 20, 30, 50, 60}, func(s *scene, m tree) {
		s.Go(func() { m.store(60); mustRemove(m, 40); s.domain.Reclaim() })
		s.Go(func() {
			expect(m.has(50), check.LostItem, "a lookup misses 50")
			ceiling := m.ceiling(35)
			expect(ceiling == 40 || ceiling == 50, check.NotLinearizable, "the ceiling of 35 was %d", ceiling)
		})
	})
}

// At no instant is 30 the ceiling of 12, since 15 comes before 20 goes.
func TestTreeFindsACeilingInTheNextLeaf(t *testing.T) {
	forEachTree(t, []int{10, 20, 30}, nil, []int{10, 15, 30}, func(s *scene, m tree) {
		s.Go(func() { m.store(15); mustRemove(m, 20) })
		s.Go(func() {
			ceiling := m.ceiling(12)
			expect(ceiling == 15 || ceiling == 20, check.NotLinearizable, "the ceiling of 12 was %d", ceiling)
		})
	})
}

func TestTreeIsTrimmedBesideAWriter(t *testing.T) {
	forEachTree(t, []int{10, 20, 30}, nil, nil, func(s *scene, m tree) {
		s.Go(m.trim)
		s.Go(func() {
			m.store(40)
			greatest := m.popMax()
			expect(greatest == 40, check.NotLinearizable, "the greatest key was %d", greatest)
		})
	})
}

// The tree is as full as the explorer's own scenarios never make it. Each thread is stopped at each of its steps in turn.
func TestAStalledRebuildStopsNobody(t *testing.T) {
	s := new(scene)
	s.Machine, s.Build = sched.NewMachine(), func() {
		m := treeOf(open(s, btree.New[int, int], check.Eager), func(n int) int { return n })
		for key := 10; key <= 50; key += 10 {
			m.store(key)
		}
		s.Go(func() { m.store(60); mustRemove(m, 20) })
		s.Go(func() { mustRemove(m, 10); m.store(45) })
	}
	defer s.Machine.Close()
	defer s.Abandon()
	s.Machine.Run(s, new(sched.Script))
	if failure := s.Machine.Freeze(s, func(*sched.Failure) bool { return false }); failure != nil {
		t.Fatalf("%s: %s", failure.Problem, failure.Detail)
	}
}
