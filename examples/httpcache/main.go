// Httpcache is an HTTP cache whose entries live outside the Go heap, so that its size
// costs the collector nothing. An entry expires when it has been idle for a while, and each
// client has a rate limit. It listens on loopback only. With -file it restarts warm.
//
//	go run ./examples/httpcache -port 8080 -file entries.snapshot
//	curl -X PUT --data hello localhost:8080/cache/greeting
//	curl localhost:8080/cache/greeting
//	curl localhost:8080/debug/vars
package main

import (
	"context"
	"errors"
	"expvar"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/offheap/offheap/cache"
)

// vars is what /debug/vars shows under "cache".
var vars = expvar.NewMap("cache")

type config struct {
	port      int
	maxBytes  int64
	idle      time.Duration
	perMinute int
	file      string
	saveEvery time.Duration
}

func main() {
	var c config
	flag.IntVar(&c.port, "port", 8080, "port on 127.0.0.1; 0 picks a free one")
	flag.Int64Var(&c.maxBytes, "max-bytes", 256<<20, "the cache's budget")
	flag.DurationVar(&c.idle, "idle", time.Hour, "how long an entry lasts after its last use; 0 is for ever")
	flag.IntVar(&c.perMinute, "per-minute", 60_000, "the requests that one client may make in a minute")
	flag.StringVar(&c.file, "file", "", "keep the entries in this file across restarts")
	flag.DurationVar(&c.saveEvery, "save-every", time.Minute, "how often to save them, besides at shutdown")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := serve(ctx, c, os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func routes(h handlers, l limiter) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /cache/{key...}", l.limit(h.get))
	mux.HandleFunc("PUT /cache/{key...}", l.limit(h.put))
	mux.HandleFunc("DELETE /cache/{key...}", l.limit(h.delete))
	mux.Handle("GET /debug/vars", expvar.Handler())
	return mux
}

// serve runs the cache until ctx ends, and then lets running requests finish.
func serve(ctx context.Context, c config, out io.Writer) (err error) {
	if c.idle < 0 || c.perMinute < 1 {
		return errors.New("-idle must not be negative, and -per-minute must be at least 1")
	}
	if c.file != "" && c.saveEvery <= 0 {
		return errors.New("-save-every must be positive")
	}
	entries, err := cache.New[string, []byte](c.maxBytes)
	if err != nil {
		return err
	}
	defer entries.Close()
	vars.Set("entries", expvar.Func(func() any { return entries.Len() }))
	vars.Set("stats", expvar.Func(func() any { return entries.Stats() }))
	vars.Set("counters", expvar.Func(func() any { return entries.Counters() }))

	// The counts have a cache of their own, so that no client can get its count evicted by storing entries.
	counts, err := cache.New[string, int](16 << 20)
	if err != nil {
		return err
	}
	defer counts.Close()
	server := &http.Server{Handler: routes(handlers{entries, c.idle}, limiter{counts, c.perMinute}), ReadTimeout: time.Minute, WriteTimeout: time.Minute}

	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", c.port))
	if err != nil {
		return err
	}
	defer listener.Close()
	if c.file != "" { // only now, so that a second server that cannot listen leaves the file alone
		if err := restore(c.file, entries); err != nil {
			return err
		}
		stopSaving := keepSaved(c.file, entries, c.saveEvery)
		defer func() { err = errors.Join(err, stopSaving()) }()
	}
	fmt.Fprintf(out, "listening on http://%s\n", listener.Addr())
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
		return server.Shutdown(context.Background()) // the timeouts bound the wait
	}
}
