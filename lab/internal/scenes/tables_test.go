//go:build offheap_sim

package scenes

import (
	"fmt"
	"testing"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/lab/internal/check"
)

// A removes a key while B halves the table and makes it grow again. What can go wrong depends on the
// buckets of the keys, so the scene is played with several sets of them.
func TestTableShrinksAndGrows(t *testing.T) {
	for first := 0; first < 48; first += 4 {
		t.Run(fmt.Sprint("from-", first), func(t *testing.T) {
			exhaust(t, 2, func(s *scene) {
				m := open(s, hashmap.New[int, int], check.Eager, offheap.WithMaxBytes(1<<30))
				store := func(keys ...int) {
					for _, key := range keys {
						succeed(m.Store(first+key, key))
					}
				}
				store(0, 1, 2)
				m.Delete(first)
				m.Delete(first + 2)
				s.Go(func() { m.Delete(first + 1) })
				s.Go(func() { m.Trim(); store(0, 2, 3) })
				s.After(func() { expectContents(s, m, map[int]int{first: 0, first + 2: 2, first + 3: 3}) })
			})
		})
	}
}
