package embedding

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/internal/testkit/isolate"
)

// handOver passes the indices of a Go slice through a container, whose operations are
// all that order the two goroutines. With late set, the producer writes each element
// after it has passed the index on, which is a race.
func handOver(t *testing.T, s subject, late bool) {
	const items = 100
	c, payloads := s.open(t), make([]uint64, items)
	testkit.Together(2, func(worker int) {
		for n := range uint64(items) {
			if worker == 0 {
				payloads[n] = n + 1
				if err := c.inserts[int(n)%len(c.inserts)](n); err != nil {
					panic(err)
				}
				if late {
					payloads[n] = n + 1
				}
				continue
			}
			removal := c.removals[int(n)%len(c.removals)]
			got, ok := removal(n)
			for ; !ok; got, ok = removal(n) {
				runtime.Gosched()
			}
			if payloads[got] != got+1 {
				panic(fmt.Sprint("payload ", got, " was not published"))
			}
		}
	})
}

func TestHandOverIsNoRace(t *testing.T) {
	forEach(t, subjects, func(t *testing.T, s subject) { handOver(t, s, false) })
}

func TestRaceDetectorStillSeesARealRace(t *testing.T) {
	if !step.Race {
		t.Skip("needs -race")
	}
	if isolate.IsChild() {
		forEach(t, subjects, func(t *testing.T, s subject) { handOver(t, s, true) })
		return
	}
	output, err := isolate.Rerun(t, "GORACE=suppress_equal_stacks=0 suppress_equal_addresses=0 atexit_sleep_ms=0")
	require.Error(t, err)
	require.NotContains(t, output, "panic:")
	for _, s := range subjects {
		require.True(t, strings.Contains(output, fmt.Sprintf("--- FAIL: %s/%s ", t.Name(), s)), "no race reported for %s", s)
	}
}
