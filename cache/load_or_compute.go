package cache

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
)

// LoadOrCompute returns the value of key. If there is none it calls load, and stores the value for the time
// that load returns, as [Cache.StoreFor] would. A value for which the cache has no room is returned all the
// same.
//
// One load runs for a key at a time, on its caller's goroutine and with that caller's context. Other callers
// block until it ends or their own context does, and then get a copy of its value, or its error. If it
// panics, or fails because its context has ended, one of them loads instead. So load must not ask for its own
// key, but may use the cache otherwise.
//
// Any change to the key during the load wins, as do Clear and DeleteFunc: the loaded value is not stored. The loading caller
// gets what was stored, if anything was. The waiting callers start again, but only once. Their second load began after
// they called, so they take its value even if it is not stored. So nobody waits for more than two loads that run to their end.
func (c *Cache[K, V]) LoadOrCompute(ctx context.Context, key K, load func(context.Context) (V, time.Duration, error)) (V, error) {
	var none V
	if value, ok := c.Load(key); ok {
		return value, nil
	}
	for o, hasWaited := c.hasher.Order(key), false; ; hasWaited = true {
		if err := cmp.Or(c.log.errIfClosed(), ctx.Err()); err != nil {
			return none, err
		}
		f, isFirst := c.flights.join(o, key)
		if isFirst {
			return c.runFlight(ctx, f, o, key, load)
		}
		// Close releases only the flights that it finds, and those may still be running.
		if err := c.log.errIfClosed(); err != nil {
			return none, err
		}
		if err := cmp.Or(f.done.Await(ctx), c.log.errIfClosed()); err != nil {
			return none, err
		}
		if f.isSuperseded() {
			if stored, ok := c.load(key, false); ok {
				return stored, nil
			} else if !hasWaited {
				continue
			}
		}
		switch {
		case f.err != nil:
			return none, f.err
		case f.shared:
			return codec.Load(c.values, f.value), nil
		}
	}
}

// runFlight calls the loader and stores its value, for the caller that began a flight.
func (c *Cache[K, V]) runFlight(ctx context.Context, f *flight, o uint32, key K, load func(context.Context) (V, time.Duration, error)) (V, error) {
	var none V
	defer f.release()
	defer c.flights.leave(o, key, f)
	if value, ok := c.load(key, false); ok { // a flight or a Store has ended since the miss
		return value, nil
	}
	value, lifetime, err := load(ctx)
	if err != nil {
		if !hasEnded(ctx) {
			f.err = err
		}
		return none, err
	}
	landed := f.unlessSuperseded(func() {
		err = c.storeFor(o, key, value, lifetime, &observation{})
		c.flights.leave(o, key, f) // whoever comes from now on finds the value, or what replaces it
	})
	if waited := c.flights.leave(o, key, f); waited {
		f.value, f.err = c.encode(value)
		f.shared = f.err == nil
	}
	if !landed {
		if stored, ok := c.load(key, false); ok {
			return stored, nil
		}
	}
	if err != nil && !errors.Is(err, offheap.ErrTooLarge) && !errors.Is(err, offheap.ErrFull) {
		return none, err
	}
	return value, nil
}

// hasEnded does not wait for a context's timer, since I/O with the same deadline can fail first.
func hasEnded(ctx context.Context) bool {
	deadline, ok := ctx.Deadline()
	return ctx.Err() != nil || ok && !time.Now().Before(deadline)
}

// encode returns a value as bytes on the Go heap, from which each waiter gets a copy of its own.
func (c *Cache[K, V]) encode(value V) ([]byte, error) {
	d, err := codec.Measure(c.values, value)
	if codec.Resumed(err) != nil || d.Size == 0 {
		return nil, err
	}
	defer d.Release()
	bytes := alignedBytes(d.Size)
	codec.Write(c.values, bytes, value, d)
	return bytes, nil
}

// alignedBytes returns room in which a value of any type can lie. The Go heap aligns an allocation of such a size.
func alignedBytes(size int) []byte { return make([]byte, roundUp(uintptr(size), 2*wordSize))[:size] }
