package main

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/VictoriaMetrics/fastcache"
	"github.com/maypok86/otter/v2"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/cache"
	"github.com/offheap/offheap/hashmap"
)

const (
	driftingServiceName = "ServiceAtCap/budget=256M/rate=25k"

	shortestPage, longestPage = 64, 8 << 10
)

// A driftingService keeps pages in a store that is always full. A request that finds no page for its user stores one. New pages
// grow from shortestPage to longestPage, and shrink again.
type driftingService struct {
	users, budget int
	length        time.Duration
}

// A pageStore keeps bytes within a budget, and forgets what does not fit.
type pageStore interface {
	view(token string, f func(page []byte)) (found bool)
	store(token string, page []byte) // which it may keep
}

type openPages = func(budget int) pageStore

func pageStores() []impl[openPages] {
	return []impl[openPages]{
		{"hashmap", func(budget int) pageStore {
			return hashmapPages{must(hashmap.New[string, []byte](offheap.WithMaxBytes(int64(budget))))}
		}},
		{"cache", func(budget int) pageStore { return cachePages{must(cache.New[string, []byte](int64(budget)))} }},
		{"otter", func(budget int) pageStore {
			weigh := func(token string, page []byte) uint32 { return uint32(len(token) + len(page)) }
			return otterPages{otter.Must(&otter.Options[string, []byte]{MaximumWeight: uint64(budget), Weigher: weigh})}
		}},
		{"fastcache", func(budget int) pageStore { return fastcachePages{fastcache.New(budget)} }},
	}
}

func newPage(user uint64, size int) []byte {
	page := make([]byte, size)
	binary.LittleEndian.PutUint64(page, user)
	binary.LittleEndian.PutUint64(page[size-8:], ^user)
	return page
}

func (d driftingService) measure(j job, open openPages) (outcome, error) {
	store := open(d.budget)
	for other := range uint64(d.budget / shortestPage) { // more than fit, and none that a request asks for
		store.store(tokenOf(uint64(d.users)+other), newPage(other, shortestPage))
	}
	settleHeap(j.phase())

	var hits atomic.Int64
	start := now()
	o, err := measureRequests(j, d.length, func() (right bool) {
		user := rand.Uint64N(uint64(d.users))
		token := tokenOf(user)
		x := newExchange(user, token)
		found := store.view(token, func(page []byte) {
			x.page = append(x.page, page[:min(len(page), cap(x.page))]...)
			right = binary.LittleEndian.Uint64(x.page) == user && binary.LittleEndian.Uint64(page[len(page)-8:]) == ^user
		})
		if found {
			hits.Add(1)
			return right
		}
		store.store(token, newPage(user, d.sizeAt(now()-start)))
		return true
	})
	o.add(100*float64(hits.Load())/float64(max(o.Ops, 1)), lookupsHit)
	return o, err
}

// sizeAt returns a size that is up to a half below the longest at that time.
func (d driftingService) sizeAt(elapsed time.Duration) int {
	rise := max(min(elapsed, d.length-elapsed), 0)
	longest := shortestPage + int((longestPage-shortestPage)*2*rise/d.length)
	return longest - rand.IntN(longest/2)
}

type hashmapPages struct{ *hashmap.Map[string, []byte] }

func (m hashmapPages) view(token string, f func([]byte)) bool { return m.View(token, f) }

// store evicts as a program must that keeps a cache in a capped map.
func (m hashmapPages) store(token string, page []byte) {
	err := m.Store(token, page)
	for ; errors.Is(err, offheap.ErrFull) && m.Len() > 0; err = m.Store(token, page) {
		freed := 0
		for victim, itsPage := range m.ViewAll() {
			m.Delete(victim)
			if freed += len(itsPage); freed >= len(page) {
				break
			}
		}
	}
	check(err)
}

type cachePages struct{ *cache.Cache[string, []byte] }

func (m cachePages) view(token string, f func([]byte)) bool { return m.View(token, f) }
func (m cachePages) store(token string, page []byte)        { check(m.Store(token, page)) }

type otterPages struct{ *otter.Cache[string, []byte] }

func (m otterPages) store(token string, page []byte) { m.Set(token, page) }

func (m otterPages) view(token string, f func([]byte)) bool {
	page, found := m.GetIfPresent(token)
	if found {
		f(page)
	}
	return found
}

type fastcachePages struct{ *fastcache.Cache }

func (m fastcachePages) store(token string, page []byte) { m.Set([]byte(token), page) }

// view copies the page into a buffer from a pool, so that fastcache makes no garbage.
func (m fastcachePages) view(token string, f func([]byte)) bool {
	buffer := pageBuffers.Get().(*[longestPage]byte)
	defer pageBuffers.Put(buffer)
	page := m.Get(buffer[:0], []byte(token))
	if len(page) > 0 {
		f(page)
	}
	return len(page) > 0
}

var pageBuffers = sync.Pool{New: func() any { return new([longestPage]byte) }}
