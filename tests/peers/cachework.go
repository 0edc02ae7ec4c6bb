package main

import (
	"fmt"
	"runtime"
)

// The units of the caches' workloads.
const (
	lookupsHit   = "hit-%"
	payloadShare = "payload-%"
)

const (
	entryBytes = keyBytes + valueBytes
	usualBytes = 160 // that an entry takes, in a cache whose budget is in bytes
)

// A cacheMix is random lookups and stores, by two goroutines, on a cache that has been filled.
//
// With reads, the cache has room for all the keys twice over, so nearly every lookup hits. With none, each
// key is new and the cache is full, so every store evicts.
type cacheMix struct {
	entries, reads int
}

func (m cacheMix) measure(j job, open openCache) (outcome, error) {
	size, preloaded, span := m.entries*2, m.entries, uint64(m.entries)
	if m.reads == 0 {
		size, preloaded, span = m.entries, 3*m.entries/2, 1<<62
	}
	t, c := open(room{max(size*usualBytes, 1<<20), size}), new(client)
	for from := 0; from < preloaded; from += 1000 {
		forRange(from, min(from+1000, preloaded), store, func(r []request) { t.apply(r, c) })
		t.settle()
	}

	var mixers []*mixer
	var workers crew
	for id := range 2 {
		x := mix{kind: textEntries, reads: m.reads}.newMixer(t, 128, keyOf(uint64(j.Round<<16|id)))
		x.span = span
		for i, a := range x.actions {
			x.actions[i] = min(a, store)
		}
		mixers, workers = append(mixers, x), append(workers, newWorker(x, 128, 1))
	}
	workers.lap(now() + j.Duration)
	o, err := j.timeLaps(workers.lap, workers)
	if mixers[0].wrong|mixers[1].wrong != 0 {
		return o, errValues
	}
	if m.reads > 0 {
		o.add(float64(mixers[0].hits+mixers[1].hits)/float64(mixers[0].drawn+mixers[1].drawn)*100*100/float64(m.reads), lookupsHit)
	}
	return o, err
}

// A cacheFill stores three times what a cache holds, and compares what is left with its resident memory.
type cacheFill struct {
	bytes int
}

func (f cacheFill) measure(_ job, open openCache) (o outcome, err error) {
	entries := f.bytes / entryBytes
	t, weight := weigh(open, room{f.bytes, entries / 2}, 3*entries)
	c := new(client)
	forKeys(3*entries, lookup, func(r []request) { t.apply(r, c) })
	o.Ops = 3 * entries
	o.add(100*float64(c.hits*entryBytes)/float64(max(weight, 1)), payloadShare)
	return o, nil
}

// weigh returns a cache that has been given so many keys, and the resident memory that it takes.
func weigh(open openCache, r room, keys int) (boundedCache, int) {
	settleHeap(0)
	before, _ := resident()
	t, c := open(r), new(client)
	for from := 0; from < keys; from += 1000 {
		forRange(from, min(from+1000, keys), store, func(r []request) { t.apply(r, c) })
		t.settle()
	}
	after, _ := resident()
	runtime.KeepAlive(t)
	return t, int(after - before)
}

func cacheMixName(reads int) string { return fmt.Sprintf("Cache/entries=1M/reads=%d", reads) }

const cacheFillName = "CacheFill/budget=128MiB"
