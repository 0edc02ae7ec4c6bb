//go:build offheap_long

package embedding

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/internal/testkit/isolate"
)

// trimmedShare fills a container, empties it, and returns the share of its resident
// memory that is gone after a Trim that runs beside other operations, and after a second
// once they have ended.
func trimmedShare(t testing.TB, s subject, items uint64) (first, second float64) {
	before := residentBytes(t)
	c, err := s.construct()
	require.NoError(t, err)
	defer c.Close()
	c.fill(t, 0, items)
	full := residentBytes(t)
	for n := range items {
		c.take(n)
	}
	var trimmed atomic.Bool
	var beside sync.WaitGroup
	started := make(chan struct{})
	beside.Go(func() {
		for close(started); !trimmed.Load(); {
			assert.NoError(t, c.churn(100))
		}
	})
	<-started
	c.Trim()
	trimmed.Store(true)
	beside.Wait()
	share := func() float64 { return float64(full-residentBytes(t)) / float64(full-before) }
	first = share()
	c.Trim()
	second = share()
	c.fill(t, 0, 1000)
	s.requireHolds(t, c, 0, 1000)
	return first, second
}

// A few MiB can stay whatever the number of items, so each container is filled to 30 MiB or more.
func TestTrimReturnsResidentMemory(t *testing.T) {
	needNormalBuild(t)
	padding := strings.Repeat(".", 1000)
	wide := codec[string]{
		encode: func(n uint64) string { return textOf(n) + padding },
		decode: func(text string) uint64 { return numberOf(strings.TrimSuffix(text, padding)) },
	}
	all := slices.Concat(sequences("uint64", numbers), ordered("uint64", numbers), hashed("uint64", numbers, numbers),
		sequences("string", wide), ordered("string", wide), hashed("string", texts, wide))
	all = slices.DeleteFunc(all, func(s subject) bool { return s.scheme != "hazard" && s.scheme != "epoch" })
	isolate.Run(t, func(t *testing.T) {
		testkit.BePatient(t)
		forEach(t, all, func(t *testing.T, s subject) {
			items := uint64(2_500_000)
			if hasBlocks(s) {
				items = 40_000
			} else if keyed(s) && s.kind != "set" {
				items = 900_000
			}
			first, second := trimmedShare(t, s, items)
			t.Logf("%.0f%% returned, then %.0f%%", 100*first, 100*second)
			require.GreaterOrEqual(t, second, 0.8)
			// A table stops shrinking at a bucket whose writer is preempted, and a packed map is all table.
			if hasNodes(s) {
				require.GreaterOrEqual(t, first, 0.8)
			}
		})
	})
}

func BenchmarkTrimAfterTenMillion(b *testing.B) {
	for _, s := range where(func(s subject) bool { return s.item != "bytes" && s.scheme != "hazard-fenced" }) {
		b.Run(s.String(), func(b *testing.B) {
			for b.Loop() {
				first, second := trimmedShare(b, s, 10_000_000)
				b.ReportMetric(100*first, "%returned")
				b.ReportMetric(100*second, "%returned-when-quiet")
			}
		})
	}
}
