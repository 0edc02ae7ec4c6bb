package stress

import (
	"math/rand/v2"
	"sync"
)

const leastBurst, mostBurst = 2000, 4000

// burst returns thousands of short tasks. Most stay inside a view or an iterator, all at once,
// while the writers change the map. The others store an entry and take it back.
func (r *driftRound) burst() []func() {
	tasks := make([]func(), leastBurst+r.random.IntN(mostBurst-leastBurst))
	r.arriving.Add(len(tasks))
	r.operations.Add(int64(len(tasks)))
	for i := range tasks {
		random := r.newRandom()
		tasks[i] = func() {
			arrive := sync.OnceFunc(r.arriving.Done)
			defer arrive() // if it found nothing to stay in, or failed
			stay := func() { arrive(); r.writing.Wait() }
			switch {
			case i%32 == 0: // few, since each holds copies on the Go heap
				r.stayInIterator(stay)
			case i%4 == 0:
				arrive()
				r.arriving.Wait()
				r.storeAndRemove(random)
			default:
				r.view(r.randomKey(random), stay)
			}
		}
	}
	return tasks
}

func (r *driftRound) stayInIterator(stay func()) {
	const stepsAfterwards = 4
	steps := 0
	for key, value := range r.subject.All() {
		r.mustBePossible(key, value, true)
		steps++
		if steps == 1 {
			stay()
		} else if steps > stepsAfterwards {
			return
		}
	}
}

func (r *driftRound) storeAndRemove(random *rand.Rand) {
	e := r.newEntry(r.randomSize(random), random)
	if stored(r.subject.Store(e.key, e.value(nil))) {
		e.mustMatch(r.subject.LoadAndDelete(e.key))
	}
}
