package measure

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/reclaim"
)

// Patience is counted in ticks, not by the clock, so that a process that was
// suspended does not conclude that its workers were.
const (
	tick = 100 * time.Millisecond

	ticksToBlockedLock = 4   // a parked reader is expected to hold a lock
	ticksToBlocked     = 50  // it is not
	ticksToHung        = 100 // no reader is in the way
)

var errHung = fmt.Errorf("no operation finished in %v", ticksToHung*tick)

// A lap is one instance's life: filled, warmed up, timed and closed.
type lap struct {
	Case
	seed             uint64
	warmUp, duration time.Duration
	untilSteady      bool // it ends as soon as its garbage is steady

	subject               subject
	domain                *reclaim.Domain // nil if the structure has none
	keys                  distribution
	workers               []*worker
	scanners              []*scanner
	start, warm, deadline time.Duration
	halted, cutShort      atomic.Bool

	_      cacheline.Pad // workers only read what is above
	memory gauge

	parked, blocked, full bool
	outgrown, bypasses    bool
	garbage               garbage
	visited, retries      int64
}

func (l *lap) run(ctx context.Context) error {
	instance, err := l.open(ctx)
	if err != nil {
		return err
	}
	if err = l.drive(ctx, instance); err == errHung {
		return err // Close might hang too
	}
	return errors.Join(err, instance.Close())
}

func (l *lap) open(ctx context.Context) (catalog.Container, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	maxBytes, err := l.maxBytes()
	if err != nil {
		return nil, err
	}
	return l.newInstance(offheap.WithMaxBytes(maxBytes), offheap.WithCapacity(l.Size+l.spareItems(l.warmUp+l.duration)), func(c *reclaim.Config) {
		c.Opened = func(d *reclaim.Domain) { l.domain = d }
		c.BagNodes = l.Bag
	})
}

// prepare fills the instance.
func (l *lap) prepare(ctx context.Context, instance catalog.Container) (err error) {
	if l.subject, err = l.subjectOf(instance); err != nil {
		return err
	}
	l.keys = uniform(2 * l.Size)
	if l.Zipf {
		l.keys = zipf(2 * l.Size)
	}
	return l.subject.fill(ctx, l.Workload)
}

func (l *lap) drive(ctx context.Context, instance catalog.Container) error {
	if err := l.prepare(ctx, instance); err != nil {
		return err
	}
	l.bypasses = l.HasLookups() && l.Pair.Scheme.Scheme != nil && l.domain != nil && l.Size > 0 && !l.subject.protectsNodes(l.domain, l.Size)
	filled := l.nodeStats(instance)
	l.memory.init(instance, l.spareItems(l.duration) > 0, func(at time.Duration, stats offheap.Stats, isOverLimit bool) {
		l.outgrown = l.outgrown || isOverLimit && at > l.warm+l.warmUp // every lap must time something
		collections := stats.Collections - filled.Collections
		if l.outgrown || l.untilSteady && (l.hasShownEnough(collections, l.isPilingUp()) || l.seemsToNeedNoScan(collections)) {
			l.cutShort.Store(true)
		}
	})
	l.scanners = l.newScanners(instance)
	visited, retries := effortOf(instance)

	stalled := reader{release: func() {}}
	if l.Stall {
		stalled, l.parked = park(l.subject, l.domain)
	}
	if err := l.supervise(ctx, l.startWorkers(), stalled); err != nil {
		return err
	}
	if !l.blocked {
		if l.parked && l.Pair.Structure.Progress.Blocks() {
			stalled.release() // Stats may want its lock
		}
		l.memory.finish()
	}
	l.visited, l.retries = effortOf(instance)
	l.visited, l.retries = l.visited-visited, l.retries-retries
	stalled.release()
	if l.parked {
		<-stalled.gone
	}
	l.garbage = l.garbageOf(filled, l.nodeStats(instance))

	for _, w := range l.workers {
		if l.MaxNodes > 0 && errors.Is(w.err, offheap.ErrFull) {
			l.full = true
		} else if w.err != nil && w.err != errScriptOver {
			return w.err
		}
	}
	return ctx.Err()
}

func effortOf(instance catalog.Container) (visited, retries int64) {
	if counter, ok := instance.(catalog.Effort); ok {
		return counter.Effort()
	}
	return 0, 0
}

// startWorkers returns a channel that is closed when they have all finished.
func (l *lap) startWorkers() <-chan struct{} {
	var ready, running sync.WaitGroup
	gate, finished := make(chan struct{}), make(chan struct{})
	for id := range l.Goroutines {
		// Every case draws the same keys in the same round.
		w := &worker{lap: l, id: id, random: random(keyOf(l.seed<<32 | uint64(id))), latency: newHistogram()}
		l.workers = append(l.workers, w)
		ready.Add(1)
		running.Go(func() {
			if l.Threads {
				runtime.LockOSThread()
				defer runtime.UnlockOSThread()
			}
			ready.Done()
			<-gate
			w.work()
		})
	}
	var scanning sync.WaitGroup
	var over atomic.Bool
	for _, s := range l.scanners {
		scanning.Go(func() {
			<-gate
			s.work(&over)
		})
	}
	go func() {
		running.Wait()
		over.Store(true)
		scanning.Wait()
		close(finished)
	}()
	ready.Wait()
	Clock()      // the first call takes time
	runtime.GC() // now, so that no lap pays for the garbage of the one before

	l.start = now()
	l.warm = l.start + l.warmUp
	l.deadline = l.warm + l.duration
	if l.Script != NoScript {
		l.deadline = math.MaxInt64
	}
	l.memory.start = l.start
	close(gate)
	return finished
}

// supervise sleeps until the workers finish. If they stop getting anywhere, it
// lets the parked reader go, and if that does not help it abandons them.
func (l *lap) supervise(ctx context.Context, finished <-chan struct{}, stalled reader) error {
	patience := ticksToBlocked
	if l.Pair.Structure.Progress.Blocks() {
		patience = ticksToBlockedLock
	}
	halt := func() {
		l.halted.Store(true)
		stalled.release()
	}
	defer context.AfterFunc(ctx, halt)()
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for idle, before := 0, int64(0); ; {
		select {
		case <-finished:
			return nil
		case <-ticker.C:
		}
		var pulse int64
		for _, w := range l.workers {
			pulse += w.pulse.Load()
		}
		idle++
		if pulse != before {
			idle, before = 0, pulse
		}
		if idle == patience && l.parked {
			l.blocked = true
			halt()
		} else if idle == ticksToHung {
			halt()
			return errHung
		}
	}
}

// elapsed returns the time from the end of the warm-up to the last operation.
func (l *lap) elapsed() time.Duration {
	end := l.warm + 1
	for _, w := range l.workers {
		end = max(end, w.finished)
	}
	return end - l.warm
}
