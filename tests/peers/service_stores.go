package main

import (
	"encoding/binary"
	"hash/maphash"
	"slices"
	"sync"
	"unsafe"

	"github.com/VictoriaMetrics/fastcache"
	"github.com/maypok86/otter/v2"
	"github.com/puzpuzpuz/xsync/v4"
	"golang.org/x/sys/cpu"

	"github.com/offheap/offheap/cache"
	"github.com/offheap/offheap/hashmap"
)

// A sessionStore keeps sessions by their tokens.
type sessionStore interface {
	// read has x render the token's session, if there is one.
	read(token string, x *exchange)
	store(token string, s session)
}

type openSessions = func(sessions int) sessionStore

// sessionBudget is for the caches that count bytes. It is about the least with which neither loses a session.
func sessionBudget(sessions int) int { return max(270*sessions, 1<<20) }

func sessionStores() []impl[openSessions] {
	return []impl[openSessions]{
		{"hashmap", func(int) sessionStore { return hashmapSessions{must(hashmap.New[string, session]())} }},
		{"cache", func(n int) sessionStore {
			return cacheSessions{must(cache.New[string, session](int64(sessionBudget(n))))}
		}},
		{"sharded-map", func(int) sessionStore { return newShardedSessions() }},
		{"xsync", func(int) sessionStore { return xsyncSessions{xsync.NewMap[string, session]()} }},
		{"otter", func(n int) sessionStore {
			return otterSessions{otter.Must(&otter.Options[string, session]{MaximumSize: n + n/10})}
		}},
		{"fastcache", func(n int) sessionStore { return encodedSessions{fastcache.New(sessionBudget(n))} }},
		{"no-store", func(int) sessionStore { return noSessions{} }},
	}
}

// tunedStores leaves out those with a large Go heap, which tunedGOGC would multiply by 33.
func tunedStores() []impl[openSessions] {
	return slices.DeleteFunc(sessionStores(), func(s impl[openSessions]) bool {
		return !slices.Contains([]string{"hashmap", "cache", "no-store"}, s.name)
	})
}

// noSessions makes each session up. It shows what the machine and the rest of a request cost.
type noSessions struct{}

func (noSessions) store(string, session) {}

func (noSessions) read(_ string, x *exchange) {
	s := newSession(x.asked)
	x.render(&s)
}

type hashmapSessions struct{ *hashmap.Map[string, session] }

func (m hashmapSessions) store(token string, s session) { check(m.Store(token, s)) }

func (m hashmapSessions) read(token string, x *exchange) {
	m.View(token, func(s session) { x.render(&s) })
}

type cacheSessions struct{ *cache.Cache[string, session] }

func (m cacheSessions) store(token string, s session) { check(m.Store(token, s)) }

func (m cacheSessions) read(token string, x *exchange) {
	m.View(token, func(s session) { x.render(&s) })
}

// xsync and otter allocate a node for each entry, so a pointer to the session would only add an object.
type xsyncSessions struct{ *xsync.Map[string, session] }

func (m xsyncSessions) store(token string, s session) { m.Store(token, s) }

func (m xsyncSessions) read(token string, x *exchange) {
	if s, ok := m.Load(token); ok {
		x.render(&s)
	}
}

type otterSessions struct{ *otter.Cache[string, session] }

func (m otterSessions) store(token string, s session) { m.Set(token, s) }

func (m otterSessions) read(token string, x *exchange) {
	if s, ok := m.GetIfPresent(token); ok {
		x.render(&s)
	}
}

// shardedSessions holds pointers, with which it is a little smaller and faster than with the sessions in its slots.
type shardedSessions struct {
	seed   maphash.Seed
	shards [256]shard
}

type shard struct {
	sync.RWMutex
	sessions map[string]*session
	_        cpu.CacheLinePad
}

func newShardedSessions() *shardedSessions {
	m := &shardedSessions{seed: maphash.MakeSeed()}
	for i := range m.shards {
		m.shards[i].sessions = map[string]*session{}
	}
	return m
}

func (m *shardedSessions) shardOf(token string) *shard {
	return &m.shards[uint8(maphash.String(m.seed, token))]
}

func (m *shardedSessions) store(token string, s session) {
	shard := m.shardOf(token)
	shard.Lock()
	shard.sessions[token] = &s
	shard.Unlock()
}

func (m *shardedSessions) read(token string, x *exchange) {
	shard := m.shardOf(token)
	shard.RLock()
	s, ok := shard.sessions[token]
	shard.RUnlock()
	if ok {
		x.render(s)
	}
}

// encodedSessions gives fastcache, which takes only bytes, an encoding written by hand that allocates nothing.
type encodedSessions struct{ *fastcache.Cache }

const mostEncodedBytes = 256

func (m encodedSessions) store(token string, s session) {
	record := make([]byte, 0, mostEncodedBytes)
	for _, word := range [...]uint64{s.User, uint64(s.Created), uint64(s.Expires)} {
		record = binary.LittleEndian.AppendUint64(record, word)
	}
	for _, text := range [...]string{s.Email, s.Address, s.Agent} {
		record = append(append(record, byte(len(text))), text...)
	}
	m.Set([]byte(token), record)
}

func (m encodedSessions) read(token string, x *exchange) {
	record := m.Get(make([]byte, 0, mostEncodedBytes), []byte(token))
	if len(record) == 0 {
		return
	}
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(record[8*i:]) }
	s := session{User: word(0), Created: int64(word(1)), Expires: int64(word(2))}
	s.Email, record = cutString(record[3*8:])
	s.Address, record = cutString(record)
	s.Agent, _ = cutString(record)
	x.render(&s)
}

// cutString lends the string, as View does, so that fastcache pays for no second copy.
func cutString(record []byte) (text string, rest []byte) {
	length, record := int(record[0]), record[1:]
	return unsafe.String(unsafe.SliceData(record), length), record[length:]
}
