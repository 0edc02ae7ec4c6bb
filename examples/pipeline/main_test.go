package main

import (
	"context"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
)

// A record keeps the ids of the orders that have passed one point.
type record struct {
	mu  sync.Mutex
	ids []uint64
	tally
}

func (r *record) add(o order) {
	r.tally.add(o)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ids = append(r.ids, o.id)
}

func requireSameOrders(t *testing.T, sent, received *record) {
	slices.Sort(sent.ids)
	slices.Sort(received.ids)
	require.True(t, slices.Equal(sent.ids, received.ids))
	require.Equal(t, sent.String(), received.String())
}

func TestEveryOrderArrivesOnce(t *testing.T) {
	const orders = 30_001 // far more than either limit holds
	for _, c := range []config{{3, 2, 100, orders, 0}, {3, 2, 0, orders, 128 << 10}} {
		var sent, received record
		require.NoError(t, run(t.Context(), c, sent.add, received.add))
		requireSameOrders(t, &sent, &received)
		require.Len(t, slices.Compact(received.ids), orders)
	}
}

// The consumers are held up until the signal, so the queue has a backlog then.
func TestShutdownLosesNothing(t *testing.T) {
	const backlog = 1000
	ctx, signal := context.WithCancel(t.Context())
	defer signal()
	var sent, received record
	require.NoError(t, run(ctx, config{2, 2, backlog, math.MaxUint64, 0},
		func(o order) {
			if sent.add(o); sent.orders.Load() >= backlog {
				signal()
			}
		},
		func(o order) { <-ctx.Done(); received.add(o) }))
	requireSameOrders(t, &sent, &received)
	require.GreaterOrEqual(t, len(received.ids), backlog)
}

func TestBadFlagsAreRefused(t *testing.T) {
	require.ErrorContains(t, run(t.Context(), config{1, 0, 1, 1, 0}, nil, nil), "one consumer")
	require.ErrorContains(t, run(t.Context(), config{1, 1, -1, 1, 0}, nil, nil), "negative bound")
	require.ErrorIs(t, run(t.Context(), config{1, 1, 1, 1, 100}, nil, nil), offheap.ErrFull)
}
