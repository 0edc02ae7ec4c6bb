//go:build offheap_sim

package reclaim_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/testkit/interrupt"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// An operation that begins during Intercept uses up its guard's notification, so the hook must be there by then.
func TestInterceptIsNotLostOnAnOperationThatBeginsBesideIt(t *testing.T) {
	for nth := 1; ; nth++ {
		d, calls := open(t), 0
		read := func() {
			g := d.Enter()
			g.Protect(0, new(reclaim.Link))
			g.Leave()
		}
		readOnSecondProcessor := func() { interrupt.At(1, step.Hint, read) }
		interrupt.At(math.MaxInt, read, nil)
		readOnSecondProcessor()
		if !interrupt.At(nth, func() { d.Intercept(func(tagged.Word) { calls++ }) }, read) {
			return
		}
		readOnSecondProcessor()
		require.Equal(t, 1, calls, "step %d", nth)
	}
}
