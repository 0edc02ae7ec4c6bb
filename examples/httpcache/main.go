// Httpcache is an HTTP cache whose entries live outside the Go heap, so that its size
// costs the collector nothing. It listens on loopback only.
//
//	go run ./examples/httpcache -port 8080
//	curl -X PUT --data hello localhost:8080/cache/greeting
//	curl localhost:8080/cache/greeting
//	curl localhost:8080/debug/vars
package main

import (
	"context"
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

func main() {
	port := flag.Int("port", 8080, "port on 127.0.0.1; 0 picks a free one")
	maxBytes := flag.Int64("max-bytes", 256<<20, "the cache's budget")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := serve(ctx, *port, *maxBytes, os.Stdout); err != nil {
		log.Fatal(err)
	}
}

// serve runs the cache until ctx ends, and then lets running requests finish.
func serve(ctx context.Context, port int, maxBytes int64, out io.Writer) error {
	entries, err := cache.New[string, []byte](maxBytes)
	if err != nil {
		return err
	}
	defer entries.Close()
	vars.Set("entries", expvar.Func(func() any { return entries.Len() }))
	vars.Set("memory", expvar.Func(func() any { return entries.Stats() }))
	vars.Set("evictions", expvar.Func(func() any { return entries.Counters().Evictions }))

	h := handlers{entries}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /cache/{key...}", h.get)
	mux.HandleFunc("PUT /cache/{key...}", h.put)
	mux.HandleFunc("DELETE /cache/{key...}", h.delete)
	mux.Handle("GET /debug/vars", expvar.Handler())
	server := &http.Server{Handler: mux, ReadTimeout: time.Minute, WriteTimeout: time.Minute}

	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port))
	if err != nil {
		return err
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
