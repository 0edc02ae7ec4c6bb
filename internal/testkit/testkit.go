// Package testkit holds what the containers' tests have in common.
package testkit

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/machine/patience"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
)

// T is a test of package testing or of rapid.
type T interface {
	require.TestingT
	Cleanup(func())
}

// Eager is the option that makes a container reuse nodes as early as it can.
func Eager(c *reclaim.Config) { c.Eager = true }

// Open makes a container that is closed when the test ends.
func Open[C interface{ Close() error }](t T, construct func(...offheap.Option) (C, error), opts ...offheap.Option) C {
	c, err := construct(opts...)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, c.Close()) })
	return c
}

// Schemes returns the schemes that ship.
func Schemes() []reclaim.Scheme {
	return []reclaim.Scheme{refcount.Scheme(), refcount.Deferred(), hazard.Scheme(), hazard.Fenced(), epoch.Scheme()}
}

// ForEachScheme runs test under each scheme that ships.
func ForEachScheme(t *testing.T, test func(t *testing.T, scheme offheap.Option)) {
	for _, scheme := range Schemes() {
		t.Run(scheme.Traits().Name, func(t *testing.T) { test(t, offheap.WithScheme(scheme)) })
	}
}

// Together runs work on n goroutines and waits for them.
func Together(n int, work func(worker int)) {
	var workers sync.WaitGroup
	for worker := range n {
		workers.Go(func() { work(worker) })
	}
	workers.Wait()
}

// BePatient makes the library wait seconds for a running operation, and not milliseconds, until the test ends.
// A busy machine can keep a thread off its processor for longer than the library would otherwise wait.
func BePatient(t T) {
	const extra = 10 * time.Second
	patience.Add(extra)
	t.Cleanup(func() { patience.Add(-extra) })
}

// Scale returns a tenth of n in builds and modes that run slowly.
func Scale(n int) int {
	if step.Race || testing.Short() {
		return n / 10
	}
	return n
}
