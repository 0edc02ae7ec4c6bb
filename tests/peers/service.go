package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// The units of the service.
const (
	medianResponse = "p50-response-ns"
	slowResponse   = "p99-response-ns"
	tailResponse   = "p99.9-response-ns"
	requestCPU     = "cpu-ns/op"
	peakResident   = "peak-resident-B"
	requestGarbage = "B/op"
	collections    = "collections"
)

const (
	serviceName = "Service/sessions=5M/rate=25k"

	// With its sessions elsewhere, the Go heap is so small that it is collected dozens of times a second. The
	// tuned service lets it grow to 128 MiB instead.
	tunedGOGC        = 3200
	tunedServiceName = serviceName + "/GOGC=3200"

	// Requests arrive in groups, because a timer for each would cost more than serving it.
	arrivalPeriod = 200 * time.Microsecond
	arrivalGroup  = 5

	requestsPerWrite = 10
)

// A service keeps sessions, and serves requests that arrive at a fixed rate, however far behind it is.
type service struct {
	sessions int
	length   time.Duration
}

func (s service) measureTuned(j job, open openSessions) (outcome, error) {
	defer debug.SetGCPercent(debug.SetGCPercent(tunedGOGC))
	return s.measure(j, open)
}

func (s service) measure(j job, open openSessions) (o outcome, err error) {
	store := open(s.sessions)
	s.populate(store)
	settleHeap(j.phase())
	if _, err := serve(s.length/30, s.requestsTo(store)); err != nil {
		return o, err
	}
	return measureRequests(j, s.length, s.requestsTo(store))
}

// requestsTo returns a function that handles a random request, and reports whether the answer was right.
func (s service) requestsTo(store sessionStore) func() bool {
	return func() bool { return handle(store, rand.Uint64N(uint64(s.sessions)), rand.IntN(requestsPerWrite) == 0) }
}

// measureRequests is the timed part of every service.
func measureRequests(j job, length time.Duration, request func() (right bool)) (o outcome, err error) {
	var before, after runtime.MemStats
	var served *responses
	var serveErr error
	runtime.ReadMemStats(&before)
	usedBefore, _ := processUsage()
	o.Timed.From = time.Now()
	err = j.profiled(func() { served, serveErr = serve(length, request) })
	o.Timed.To = time.Now()
	used, known := processUsage()
	runtime.ReadMemStats(&after)
	if err = errors.Join(err, serveErr); err != nil {
		return o, err
	}

	o.Ops = int(served.latency.TotalCount())
	o.add(float64(served.latency.ValueAtPercentile(50)), medianResponse)
	o.add(float64(served.latency.ValueAtPercentile(99)), slowResponse)
	o.add(float64(served.latency.ValueAtPercentile(99.9)), tailResponse)
	if known {
		o.add(float64(used.cpu-usedBefore.cpu)/float64(o.Ops), requestCPU)
		o.add(float64(used.peakResident), peakResident)
	}
	o.add(float64(after.TotalAlloc-before.TotalAlloc)/float64(o.Ops), requestGarbage)
	o.add(float64(liveHeap()), goHeap)
	o.add(float64(after.NumGC-before.NumGC), collections)
	return o, nil
}

// populate stores every session. A store that is a log then gets half as many again at random, so that it is full, as
// in long use. On the Go heap that would leave more holes than the service ever makes.
func (s service) populate(store sessionStore) {
	rewritten := 0
	switch store.(type) {
	case cacheSessions, encodedSessions:
		rewritten = s.sessions / 2
	}
	s.storeAll(store, rewritten)
}

func (s service) storeAll(store sessionStore, rewritten int) {
	var filling sync.WaitGroup
	parts := runtime.GOMAXPROCS(0)
	for part := range parts {
		filling.Go(func() {
			for user := s.sessions * part / parts; user < s.sessions*(part+1)/parts; user++ {
				store.store(tokenOf(uint64(user)), newSession(uint64(user)))
			}
			for range rewritten / parts {
				user := rand.Uint64N(uint64(s.sessions))
				store.store(tokenOf(user), newSession(user))
			}
		})
	}
	filling.Wait()
}

// serve gives each request a goroutine, as net/http does. Latency counts from the time at which the request was
// due, so a stall counts against every request that it delays.
func serve(length time.Duration, request func() (right bool)) (*responses, error) {
	served := &responses{latency: hdrhistogram.New(1, int64(time.Hour), 2)}
	start := now()
	arrivals, err := newTicker(arrivalPeriod)
	if err != nil {
		return nil, err
	}
	defer arrivals.close()

	var running sync.WaitGroup
	for due := start + arrivalPeriod; due <= start+max(length, arrivalPeriod) && err == nil; due += arrivalPeriod {
		for now() < due && err == nil {
			err = arrivals.wait()
		}
		for range arrivalGroup {
			running.Go(func() {
				right := request()
				served.record(now()-due, right)
			})
		}
	}
	running.Wait()
	if served.wrong > 0 {
		err = errors.Join(err, fmt.Errorf("%d requests found no session, or a wrong one", served.wrong))
	}
	return served, err
}

type responses struct {
	mu      sync.Mutex
	latency *hdrhistogram.Histogram
	wrong   int
}

func (r *responses) record(latency time.Duration, right bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	check(r.latency.RecordValue(int64(latency)))
	if !right {
		r.wrong++
	}
}

// A usage is what the kernel has charged this process.
type usage struct {
	cpu          time.Duration
	peakResident int64
}
