//go:build offheap_sim

package scenes

import (
	"errors"
	"maps"
	"strings"
	"testing"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/skiplist"
)

// cappedTextMaps have a cap of a few pages.
func cappedTextMaps(pages int) map[string]func(*scene, offheap.Option) movingMap[string] {
	limit := offheap.WithMaxBytes(int64(pages * vm.PageSize))
	return map[string]func(*scene, offheap.Option) movingMap[string]{
		"hashmap": func(s *scene, scheme offheap.Option) movingMap[string] {
			return open(s, hashmap.New[int, string], scheme, check.Eager, limit)
		},
		"skiplist": func(s *scene, scheme offheap.Option) movingMap[string] {
			return open(s, skiplist.New[int, string], scheme, check.Eager, limit)
		},
	}
}

// storeIfRoom allows for a refusal, since the explorer never waits for an operation that holds memory.
func storeIfRoom(m movingMap[string], contents map[int]string, key int, value string) {
	if err := m.Store(key, value); !errors.Is(err, offheap.ErrFull) {
		succeed(err)
		contents[key] = value
	}
}

// Three pages have one entry each, and the cap has room for a long value only once they share a page. A's insert pays for
// that, beside each kind of operation on the entries that move.
func TestInstalmentBesideEachOperation(t *testing.T) {
	needsSmallPages(t)
	value, other, long := strings.Repeat("v", 900), strings.Repeat("o", 900), strings.Repeat("L", 4*vm.PageSize-8)
	operations := rivals[string]()
	operations["changes"] = func(m movingMap[string], contents map[int]string, other string) {
		for _, key := range sortedKeys(contents) {
			storeIfRoom(m, contents, key, other)
		}
	}
	operations["loop"] = func(m movingMap[string], contents map[int]string, _ string) {
		seen := 0
		for key, text := range m.All() {
			if _, moves := contents[key]; moves {
				expect(text == value, check.InventedItem, "a loop saw another value of key %d", key)
				seen++
			}
		}
		expect(seen == len(contents), check.LostItem, "a loop saw %d keys of %d", seen, len(contents))
	}
	operations["instalment"] = func(m movingMap[string], contents map[int]string, _ string) { storeIfRoom(m, contents, 98, long) }
	for name, construct := range cappedTextMaps(6) {
		for rivalName, r := range operations {
			t.Run(name+"/"+rivalName, func(t *testing.T) {
				forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
					everMoved := false
					exhaust(t, 1, func(s *scene) {
						m, added := construct(s, scheme), map[int]string{}
						contents := thin(s, m, 9, 4, value)
						s.Go(func() { storeIfRoom(m, added, 99, long) })
						s.Go(func() { r(m, contents, other) })
						s.After(func() {
							everMoved = everMoved || s.domain.Stats().Moves > 0
							maps.Copy(contents, added)
							expectContents(s, m, contents)
						})
					})
					if !everMoved {
						t.Error("no entry moved")
					}
				})
			})
		}
	}
}
