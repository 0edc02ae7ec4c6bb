package stress

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/offheap/offheap/lab/internal/check"
)

const (
	// A round makes at most mostWrites, and fewer if they would write the cap twice over.
	mostWrites = 6000
	hugeOneIn  = 1000
	stallOneIn = 32
	// Readers give way often, or a writer that stalls would wait for whole time slices.
	readsPerYield, stepsPerYield = 8, 32
)

// A driftRound deals the entries out. Each key has one writer or none, so its last value is
// always known to someone. Readers look at every key.
type driftRound struct {
	*Drift
	resting map[uint64]entry // the entries that have no writer
	writers []*writer

	// Writers wait until a burst has arrived, and the burst stays until they are done.
	arriving, writing sync.WaitGroup
	writersLeft       atomic.Int32
	operations        atomic.Int64
}

func (d *Drift) newRound() *driftRound {
	r := &driftRound{Drift: d, resting: map[uint64]entry{}, writers: make([]*writer, d.goroutines/2)}
	// A low budget leaves pages sparse, and a high one runs into the cap.
	budget := driftCap * 3 / 2 >> max(d.random.IntN(12)-4, 0)
	for i := range r.writers {
		r.writers[i] = &writer{round: r, random: d.newRandom(), budget: budget / len(r.writers)}
	}
	for _, e := range d.entries {
		if d.random.IntN(4) == 0 {
			r.resting[e.key] = e
		} else {
			r.writers[d.random.IntN(len(r.writers))].hold(e)
		}
	}
	return r
}

// tasks returns the writers and readers, and in every third round or so a Trim.
func (r *driftRound) tasks() (tasks []func()) {
	r.writing.Add(len(r.writers))
	r.writersLeft.Store(int32(len(r.writers)))
	writes := min(mostWrites, 2*driftCap/r.sizeLimit())/len(r.writers) + 1
	for _, w := range r.writers {
		tasks = append(tasks, func() {
			defer r.writing.Done()
			defer r.writersLeft.Add(-1)
			r.arriving.Wait()
			w.run(writes)
		})
	}
	if r.random.IntN(3) == 0 {
		r.writers[0].trimAt = 1 + r.random.IntN(writes)
	}
	for i := range r.goroutines - len(r.writers) {
		random := r.newRandom()
		tasks = append(tasks, func() {
			r.arriving.Wait()
			r.read(random, i%4 == 0)
		})
	}
	return tasks
}

func (r *driftRound) entriesLeft() []entry {
	left := slices.DeleteFunc(r.entries, func(e entry) bool { _, rests := r.resting[e.key]; return !rests })
	for _, w := range r.writers {
		left = append(left, w.held...)
	}
	return left
}

// randomSize returns a size in the upper half of the round's range, mostly.
func (r *driftRound) randomSize(random *rand.Rand) int {
	limit := r.sizeLimit()
	switch {
	case random.IntN(hugeOneIn) == 0:
		return hugeSize - random.IntN(hugeSize/2)
	case random.IntN(8) == 0:
		return leastSize + random.IntN(limit-leastSize)
	}
	return limit - random.IntN(limit/2)
}

// randomKey returns a key that was present when the round began, if any was.
func (r *driftRound) randomKey(random *rand.Rand) uint64 {
	if len(r.entries) == 0 {
		return 0
	}
	return r.entries[random.IntN(len(r.entries))].key
}

// read goes on for as long as the writers do.
func (r *driftRound) read(random *rand.Rand, iterates bool) {
	for more := true; more; more = r.writersLeft.Load() > 0 {
		if iterates {
			r.iterate()
		}
		for range readsPerYield {
			key := r.randomKey(random)
			value, found := r.subject.Load(key)
			r.mustBePossible(key, value, found)
		}
		r.view(r.randomKey(random), runtime.Gosched)
		runtime.Gosched() // there was no pause if the key was gone
		r.operations.Add(readsPerYield + 1)
		r.mustBeUnderCap()
	}
}

// mustBePossible checks a lookup by someone who is not the key's writer.
func (r *driftRound) mustBePossible(key uint64, value []byte, found bool) {
	if e, rests := r.resting[key]; rests {
		e.mustMatch(value, found)
	} else if found {
		mustDecode(key, value)
	}
}

// view checks a value in place, before and after a pause, if the key is present.
func (r *driftRound) view(key uint64, pause func()) {
	found := r.subject.View(key, func(value []byte) {
		r.mustBePossible(key, value, true)
		before := mustDecode(key, value)
		pause()
		before.mustMatch(value, true)
	})
	if !found {
		r.mustBePossible(key, nil, false)
	}
}

// iterate must see each resting key exactly once, wherever its entry moves.
func (r *driftRound) iterate() {
	seen := make(map[uint64]bool, len(r.resting))
	steps := 0
	for key, value := range r.subject.All() {
		steps++
		if steps%stepsPerYield == 0 {
			runtime.Gosched()
		}
		r.mustBePossible(key, value, true)
		if _, rests := r.resting[key]; !rests {
			continue
		}
		if seen[key] {
			panic(check.Findingf(check.DuplicatedItem, "an iterator saw key %d twice", key))
		}
		seen[key] = true
	}
	if len(seen) != len(r.resting) {
		panic(check.Findingf(check.LostItem, "an iterator saw %d of the %d keys that were present throughout", len(seen), len(r.resting)))
	}
	r.operations.Add(1)
}
