package cache

import (
	"maps"
	"slices"
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A flight is one call of a loader, which other callers may wait for.
type flight struct {
	done     step.Event
	released atomic.Bool
	// These are for the waiters, once it is done. With neither set, they start again.
	err    error
	shared bool
	value  []byte

	landing    step.Mutex // held while the value is stored, so that whoever supersedes it comes before or after
	superseded bool
	waited     bool // under its shard's lock
}

// release wakes the waiters, when the flight ends or the cache is closed.
func (f *flight) release() {
	if !f.released.Swap(true) {
		f.done.Happen()
	}
}

func (f *flight) supersede() {
	f.landing.Lock()
	defer f.landing.Unlock()
	f.superseded = true
}

func (f *flight) isSuperseded() bool { return !f.unlessSuperseded(func() {}) }

func (f *flight) unlessSuperseded(land func()) (landed bool) {
	f.landing.Lock()
	defer f.landing.Unlock()
	if !f.superseded {
		land()
	}
	return !f.superseded
}

// flights has the flights that are running, by key.
//
// A Delete supersedes its key's flight before it removes the key, or the value could land in between. A Store
// does so afterwards too, since a flight that began meanwhile could land once the stored value was evicted.
type flights[K comparable] struct {
	shards [16]shard[K]
}

type shard[K comparable] struct {
	count tagged.Counter // spares other operations the lock
	lock  step.Mutex
	byKey map[K]*flight
	_     [cacheline.Size - 32]byte
}

func (fs *flights[K]) shard(o uint32) *shard[K] { return &fs.shards[o%uint32(len(fs.shards))] }

// join returns a key's flight, and whether it is a new one that the caller must run.
func (fs *flights[K]) join(o uint32, key K) (f *flight, isFirst bool) {
	s := fs.shard(o)
	s.lock.Lock()
	defer s.lock.Unlock()
	if f = s.byKey[key]; f != nil {
		f.waited = true
		return f, false
	}
	f = &flight{done: step.NewEvent()}
	// A NaN could never be deleted.
	if key == key {
		if s.byKey == nil {
			s.byKey = map[K]*flight{}
		}
		s.byKey[key] = f
		s.count.Add(1)
	}
	return f, true
}

// leave lets no more callers join a flight, and reports whether any has. It may be called twice.
func (fs *flights[K]) leave(o uint32, key K, f *flight) (waited bool) {
	s := fs.shard(o)
	s.lock.Lock()
	defer s.lock.Unlock()
	if s.byKey[key] == f {
		delete(s.byKey, key)
		s.count.Add(-1)
	}
	return f.waited
}

func (fs *flights[K]) supersede(o uint32, key K) {
	if s := fs.shard(o); s.count.Load() != 0 {
		s.supersede(key)
	}
}

func (s *shard[K]) supersede(key K) {
	s.lock.Lock()
	f := s.byKey[key]
	s.lock.Unlock()
	if f != nil {
		f.supersede()
	}
}

func (fs *flights[K]) supersedeAll() { fs.each((*flight).supersede) }
func (fs *flights[K]) releaseAll()   { fs.each((*flight).release) }

func (fs *flights[K]) each(do func(*flight)) {
	for i := range fs.shards {
		s := &fs.shards[i]
		if s.count.Load() == 0 {
			continue
		}
		s.lock.Lock()
		running := slices.Collect(maps.Values(s.byKey))
		s.lock.Unlock()
		for _, f := range running {
			do(f)
		}
	}
}
