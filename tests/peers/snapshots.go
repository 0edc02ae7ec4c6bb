package main

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"sync/atomic"
	"time"

	"github.com/VictoriaMetrics/fastcache"
	"github.com/maypok86/otter/v2"

	"github.com/offheap/offheap"
)

const restartName = "Restart/sessions=5M"

// The units of a restart.
const (
	saveTime   = "save-ns"
	loadTime   = "load-ns"
	peakGoHeap = "peak-go-heap-B"
)

// A lastingStore can be saved to a path, and loaded into a new store of its kind.
type lastingStore interface {
	sessionStore
	save(path string) error
	load(path string) (sessionStore, error)
	release()
}

func lastingStores() []impl[openSessions] {
	return slices.DeleteFunc(sessionStores(), func(s impl[openSessions]) bool {
		return !slices.Contains([]string{"hashmap", "cache", "otter", "fastcache"}, s.name)
	})
}

func (m hashmapSessions) save(path string) error { return offheap.SaveFile(path, m.Map) }
func (m cacheSessions) save(path string) error   { return offheap.SaveFile(path, m.Cache) }
func (m otterSessions) save(path string) error   { return otter.SaveCacheToFile(m.Cache, path) }
func (m encodedSessions) save(path string) error { return m.SaveToFile(path) }

func (m hashmapSessions) load(path string) (sessionStore, error) {
	return m, offheap.LoadFile(path, m.Map)
}
func (m cacheSessions) load(path string) (sessionStore, error) {
	return m, offheap.LoadFile(path, m.Cache)
}
func (m otterSessions) load(path string) (sessionStore, error) {
	return m, otter.LoadCacheFromFile(m.Cache, path)
}

func (encodedSessions) load(path string) (sessionStore, error) {
	loaded, err := fastcache.LoadFromFile(path)
	return encodedSessions{loaded}, err
}

func (m hashmapSessions) release() { check(m.Close()) }
func (m cacheSessions) release()   { check(m.Close()) }
func (m otterSessions) release()   { m.StopAllGoroutines() }

// Reset would keep the chunks for the next cache, and so spare the load the page faults that a new process has.
func (encodedSessions) release() {}

// A restart saves the sessions to a file, and loads them into a new store. The service then runs on that store at once, and must
// find every session.
type restart struct{ service }

func (r restart) measure(j job, open openSessions) (o outcome, err error) {
	dir, err := os.MkdirTemp("", "peers")
	if err != nil {
		return o, err
	}
	defer os.RemoveAll(dir)
	path, old := filepath.Join(dir, "sessions"), open(r.sessions).(lastingStore)
	r.storeAll(old, 0)
	runtime.GC()

	var loaded sessionStore
	var saving, loading time.Duration
	var saveErr, loadErr error
	peak := peakGoHeapDuring(func() {
		err = j.profiled(func() {
			saving = timed(func() { saveErr = old.save(path) })
			old.release()
			old = nil
			debug.FreeOSMemory()
			loading = timed(func() { loaded, loadErr = open(r.sessions).(lastingStore).load(path) })
		})
	})
	if err = errors.Join(err, saveErr, loadErr); err != nil {
		return o, err
	}
	served, err := serve(r.length, r.requestsTo(loaded))
	if err != nil {
		return o, err
	}
	o.Ops = r.sessions
	o.add(float64(served.latency.ValueAtPercentile(99)), slowResponse)
	o.add(float64(saving), saveTime)
	o.add(float64(loading), loadTime)
	o.add(float64(peak), peakGoHeap)
	return o, nil
}

func timed(f func()) time.Duration {
	start := now()
	f()
	return now() - start
}

// peakGoHeapDuring counts garbage too. It looks every few milliseconds.
func peakGoHeapDuring(f func()) (peak uint64) {
	var ended atomic.Bool
	result := make(chan uint64)
	go func() {
		sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
		for more := true; more; time.Sleep(5 * time.Millisecond) {
			more = !ended.Load()
			metrics.Read(sample)
			peak = max(peak, sample[0].Value.Uint64())
		}
		result <- peak
	}()
	f()
	ended.Store(true)
	return <-result
}
