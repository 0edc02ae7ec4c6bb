package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"runtime"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/cpu"
)

const (
	keyBytes   = 16
	valueBytes = 100
)

var errValues = errors.New("a lookup returned a value that was not stored under its key")

// An entryKind says what a table holds.
type entryKind string

const (
	setEntries  entryKind = "set"    // uint64 keys alone
	wordEntries entryKind = "uint64" // uint64 keys and values
	textEntries entryKind = "string" // keys of keyBytes and values of valueBytes
)

// A table is a map or a set.
type table interface {
	// apply performs the requests, and tells the client of each value that it finds.
	apply(requests []request, c *client)
}

// A load is what a table must have room for. Only a cache, which would otherwise
// evict, is told: nothing is presized.
type load struct {
	keys    int
	writing time.Duration
}

type openTable = func(load) table

func (k entryKind) tables(schemes []string) []impl[openTable] {
	switch k {
	case setEntries:
		return sets(schemes)
	case wordEntries:
		return wordMaps(schemes)
	default:
		return textMaps(schemes)
	}
}

type action uint8

const (
	lookup action = iota
	store
	remove
)

type request struct {
	key    uint64
	text   [keyBytes]byte // the key in letters, for textEntries
	action action
}

// name is the text key without a copy. Whoever keeps it must clone it, because the
// request is reused.
func (r *request) name() string { return unsafe.String(&r.text[0], keyBytes) }

func (r *request) spell() {
	const nibbles, letters = 0x0f0f0f0f0f0f0f0f, 0x6161616161616161
	binary.LittleEndian.PutUint64(r.text[:], r.key&nibbles+letters)
	binary.LittleEndian.PutUint64(r.text[8:], r.key>>4&nibbles+letters)
}

// keyOf scatters numbers over all keys, one to one.
func keyOf(n uint64) uint64 {
	n = (n + 1) * 0x9e3779b97f4a7c15
	return bits.ReverseBytes64(n ^ n>>29)
}

// wordOf is the value that is stored under a key.
func wordOf(key uint64) uint64 { return ^key }

// A client is one goroutine's buffers, and its check on the values that it finds.
type client struct {
	hits        int
	wrong       uint64 // zero while every value is right
	value, copy [valueBytes]byte
	long        []byte // a key with a prefix

	left       int // in a scan
	batch      []request
	names      [lookupBatch]string
	sawInBatch func(int, []byte)
}

func (c *client) sawWord(key, value uint64) {
	c.hits++
	c.wrong |= value ^ wordOf(key)
}

// textOf returns the value for a key, in a buffer that the next call reuses.
func (c *client) textOf(key uint64) []byte {
	binary.LittleEndian.PutUint64(c.value[:], wordOf(key))
	binary.LittleEndian.PutUint64(c.value[valueBytes-8:], key)
	return c.value[:]
}

// sawText reads both ends of a value, so that finding it without touching it is no
// short cut.
func (c *client) sawText(key uint64, value []byte) {
	c.sawWord(key, binary.LittleEndian.Uint64(value))
	c.wrong |= key ^ binary.LittleEndian.Uint64(value[valueBytes-8:])
}

// forKeys passes do a request for each of the first n keys, one at a time.
func forKeys(n int, a action, do func([]request)) { forRange(0, n, a, do) }

func forRange(from, to int, a action, do func([]request)) {
	requests := make([]request, 1, 8) // the spare room keeps other goroutines' off its cache line
	requests[0].action = a
	for i := from; i < to; i++ {
		requests[0].key = keyOf(uint64(i))
		requests[0].spell()
		do(requests)
	}
}

// A mix is random lookups and writes on a table of steady size.
//
// With no writes, every lookup hits. Otherwise keys are drawn from twice as many as
// the table holds, and writes are half stores and half removals, so that half of the
// keys are present at any time.
type mix struct {
	kind                    entryKind
	keys, reads, goroutines int
	step                    int // the requests that are timed together
}

func (m mix) measure(j job, open openTable) (outcome, error) {
	// A map that has just grown may have left work for its next operations.
	settling := time.Duration(m.keys) * 250 * time.Nanosecond
	expected := load{keys: m.keys}
	if m.reads < 100 {
		expected.writing = settling + j.Duration*5/4
	}
	t := open(expected)
	m.preload(t)

	burst := 1024
	if m.keys >= million || m.kind == setEntries { // slow enough to sample more often
		burst = 128
	}
	var mixers []*mixer
	var workers crew
	for id := range m.goroutines {
		mixers = append(mixers, m.newMixer(t, burst, keyOf(uint64(j.Round<<16|id))))
		workers = append(workers, newWorker(mixers[id], burst, m.step))
	}
	workers.lap(now() + settling)
	o, err := j.timeLaps(workers.lap, workers)
	return o, errors.Join(err, m.audit(mixers))
}

// preload uses every core, since filling takes longer than the timed run.
func (m mix) preload(t table) {
	var filling sync.WaitGroup
	parts := runtime.GOMAXPROCS(0)
	if _, isForOne := t.(*unlockedTidwall); isForOne {
		parts = 1
	}
	for i := range parts {
		filling.Go(func() {
			c := new(client)
			forRange(m.keys*i/parts, m.keys*(i+1)/parts, store, func(r []request) { t.apply(r, c) })
		})
	}
	filling.Wait()
}

// audit catches a table that is fast because it drops or keeps the wrong things.
func (m mix) audit(mixers []*mixer) error {
	var hits, lookups float64
	for _, x := range mixers {
		if x.wrong != 0 {
			return errValues
		}
		hits += float64(x.hits)
		lookups += float64(x.drawn) * float64(m.reads) / 100
	}
	rate, slack := 1.0, 0.0
	if m.reads < 100 {
		rate, slack = 0.5, 0.05+3/math.Sqrt(lookups)+1/math.Sqrt(float64(m.keys))
	}
	if math.Abs(hits/lookups-rate) > slack {
		return fmt.Errorf("%.1f%% of lookups hit, not %.0f%%", 100*hits/lookups, 100*rate)
	}
	return nil
}

type mixer struct {
	_ cpu.CacheLinePad
	client

	table    table
	requests []request
	spelled  bool
	span     uint64      // how many keys to draw from
	actions  [256]action // in the proportions of the mix
	seed     uint64
	drawn    int

	_ cpu.CacheLinePad
}

func (m mix) newMixer(t table, burst int, seed uint64) *mixer {
	x := &mixer{table: t, requests: make([]request, burst), spelled: m.kind == textEntries, span: uint64(m.keys), seed: seed}
	if m.reads < 100 {
		x.span *= 2
	}
	for i := range int(math.Round(float64(len(x.actions)*(100-m.reads)) / 200)) {
		x.actions[2*i], x.actions[2*i+1] = store, remove
	}
	return x
}

// begin draws from Wang Yi's wyrand, inline, since a call into math/rand would cost
// as much as the fastest lookups do.
func (x *mixer) begin() {
	seed, span, requests := x.seed, x.span, x.requests
	for i := range requests {
		seed += 0xa0761d6478bd642f
		hi, lo := bits.Mul64(seed, seed^0xe7037ed1a0b428db)
		n, _ := bits.Mul64(hi^lo, span)
		requests[i].key, requests[i].action = keyOf(n), x.actions[uint8(hi^lo)]
	}
	if x.spelled {
		for i := range requests {
			requests[i].spell()
		}
	}
	x.seed = seed
	x.drawn += len(requests)
}

func (x *mixer) perform(from, to int) { x.table.apply(x.requests[from:to], &x.client) }
func (x *mixer) end(late bool) bool   { return !late }
