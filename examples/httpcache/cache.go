package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/cache"
)

const (
	maxKeyBytes  = 1 << 10
	maxBodyBytes = 1 << 20
)

type handlers struct {
	entries *cache.Cache[string, []byte]
	idle    time.Duration // an entry expires this long after its last use, or never if that is zero
}

// get writes the value straight from the cache's memory. A slow client pins that one
// segment, even if the entry is overwritten or evicted meanwhile.
func (h handlers) get(w http.ResponseWriter, r *http.Request) {
	key := r.PathValue("key")
	// Load and then StoreFor would bring back an entry that was deleted in between. Touch never does.
	found := h.entries.Touch(key, h.idle) && h.entries.View(key, func(body []byte) {
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		_, _ = w.Write(body) // fails only if the client has gone
	})
	if !found {
		http.NotFound(w, r)
	}
}

func (h handlers) put(w http.ResponseWriter, r *http.Request) {
	key := r.PathValue("key")
	if len(key) > maxKeyBytes {
		http.Error(w, fmt.Sprintf("a key may have %d bytes", maxKeyBytes), http.StatusRequestURITooLong)
		return
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBodyBytes))
	if errors.As(err, new(*http.MaxBytesError)) {
		http.Error(w, fmt.Sprintf("a body may have %d bytes", maxBodyBytes), http.StatusRequestEntityTooLarge)
	} else if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
	} else if err := h.entries.StoreFor(key, body, h.idle); errors.Is(err, offheap.ErrTooLarge) {
		http.Error(w, err.Error(), http.StatusRequestEntityTooLarge)
	} else if err != nil {
		http.Error(w, err.Error(), http.StatusInsufficientStorage)
	} else {
		w.WriteHeader(http.StatusNoContent)
	}
}

func (h handlers) delete(w http.ResponseWriter, r *http.Request) {
	h.entries.Delete(r.PathValue("key"))
	w.WriteHeader(http.StatusNoContent)
}
