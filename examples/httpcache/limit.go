package main

import (
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/cache"
)

// A limiter counts each client's requests. A count expires a minute after its first request.
type limiter struct {
	counts    *cache.Cache[string, int]
	perMinute int
}

// wait counts a request. It returns how long the client must wait, or zero if the request is allowed.
func (l limiter) wait(client string) (wait time.Duration, err error) {
	_, _, err = l.counts.Compute(client, func(count int, left time.Duration, loaded bool) (int, time.Duration, offheap.Op) {
		switch wait = 0; {
		case !loaded:
			return 1, time.Minute, offheap.Update
		case count < l.perMinute:
			return count + 1, left, offheap.Update
		}
		wait = left
		return count, left, offheap.Keep
	})
	return wait, err
}

func (l limiter) limit(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		client, _, _ := net.SplitHostPort(r.RemoteAddr) // the server has written it, so it parses
		if wait, err := l.wait(client); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		} else if wait > 0 {
			w.Header().Set("Retry-After", strconv.Itoa(int((wait+time.Second-1)/time.Second)))
			http.Error(w, "too many requests", http.StatusTooManyRequests)
		} else {
			next(w, r)
		}
	}
}
