package main

import (
	"fmt"
	"runtime"
)

const ourHits = "cache-hit-%"

// A contest replays a trace on a peer and on our cache, with the same room for both, and compares their hit
// ratios. The caches measure room in different ways, so one runs first and the other is given what that took.
type contest struct {
	trace
	mostRequests int
}

func hitsName(t trace, equal string) string {
	return fmt.Sprintf("Hits/trace=%s/equal=%s", t.name, equal)
}

// atEqualMemory gives our cache a budget of what the peer had resident.
func (c contest) atEqualMemory(j job, open openCache) (o outcome, err error) {
	keys, err := c.keys(j.Traces, c.mostRequests)
	if err != nil {
		return o, err
	}
	// fastcache is never smaller than this, so several tenants share the cache, each with keys of its own.
	least := room{bytes: 32 << 20, entries: 200 * thousand}
	tenants := max(least.entries/c.entries, 1)
	settleHeap(0)
	before, _ := resident()
	peer := open(least)
	theirs, err := replay(peer, keys, tenants, func() {})
	if err != nil {
		return o, err
	}
	after, _ := resident()
	runtime.KeepAlive(peer)
	ours, err := replay(openOurs(room{bytes: max(int(after-before), 1<<20)}), keys, tenants, func() {})
	o = compareHits(len(keys)*tenants, ours, theirs)
	o.add(float64(after-before), "resident-B")
	return o, err
}

// atEqualEntries gives the peer room for the most entries that our cache ever held.
func (c contest) atEqualEntries(j job, open openCache) (o outcome, err error) {
	keys, err := c.keys(j.Traces, c.mostRequests)
	if err != nil {
		return o, err
	}
	cache, most := openOurs(room{bytes: c.entries * usualBytes}), 1
	ours, err := replay(cache, keys, 1, func() { most = max(most, cache.Len()) })
	if err != nil {
		return o, err
	}
	theirs, err := replay(open(room{entries: most}), keys, 1, func() {})
	o = compareHits(len(keys), ours, theirs)
	o.add(float64(most), "entries")
	return o, err
}

func compareHits(requests int, ours, theirs float64) outcome {
	o := outcome{Ops: requests}
	o.add(theirs, lookupsHit)
	o.add(ours, ourHits)
	return o
}

// replay looks each key up for each tenant, stores those that miss, and returns the percentage that hit.
func replay(t boundedCache, keys []uint32, tenants int, afterStores func()) (float64, error) {
	c, r := new(client), make([]request, 1)
	for _, key := range keys {
		expected := c.hits + tenants
		for tenant := range tenants {
			before := c.hits
			r[0] = request{key: keyOf(uint64(tenant)<<32 | uint64(key)), action: lookup}
			r[0].spell()
			t.apply(r, c)
			if c.hits == before {
				r[0].action = store
				t.apply(r, c)
			}
		}
		if c.hits < expected {
			t.settle()
			afterStores()
		}
	}
	if c.wrong != 0 {
		return 0, errValues
	}
	return 100 * float64(c.hits) / float64(len(keys)*tenants), nil
}
