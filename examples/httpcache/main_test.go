package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/cache"
	"github.com/offheap/offheap/internal/testkit"
)

const maxBytes = 8 << 20

// start runs the server for the length of a test, and returns a client of it.
func start(t *testing.T, file string) (request func(method, path, body string) (int, string)) {
	announcement, out := io.Pipe()
	stopped := make(chan error, 1)
	go func() {
		defer out.Close()
		stopped <- serve(t.Context(), config{maxBytes: maxBytes, idle: time.Hour, perMinute: 1000, file: file, saveEvery: time.Millisecond}, out)
	}()
	line, err := bufio.NewReader(announcement).ReadString('\n')
	require.NoError(t, err)
	url := strings.TrimSpace(strings.TrimPrefix(line, "listening on "))
	require.Contains(t, url, "http://127.0.0.1:")
	client := &http.Client{Transport: &http.Transport{}}
	t.Cleanup(func() {
		client.CloseIdleConnections()
		require.NoError(t, <-stopped)
		require.Zero(t, offheap.MappedBytes())
	})
	return func(method, path, body string) (int, string) {
		r, err := http.NewRequest(method, url+path, strings.NewReader(body))
		assert.NoError(t, err)
		response, err := client.Do(r)
		if !assert.NoError(t, err) {
			return 0, ""
		}
		defer response.Body.Close()
		answer, err := io.ReadAll(response.Body)
		assert.NoError(t, err)
		return response.StatusCode, string(answer)
	}
}

func TestRequests(t *testing.T) {
	request := start(t, "")
	for _, step := range []struct {
		method, key, body string
		status            int
		answer            string
	}{
		{"GET", "a/b", "", http.StatusNotFound, "404 page not found\n"},
		{"PUT", "a/b", "hello", http.StatusNoContent, ""},
		{"PUT", "a/b", strings.Repeat("x", maxBodyBytes+1), http.StatusRequestEntityTooLarge, "a body may have 1048576 bytes\n"},
		{"PUT", strings.Repeat("k", maxKeyBytes+1), "", http.StatusRequestURITooLong, "a key may have 1024 bytes\n"},
		{"GET", "a/b", "", http.StatusOK, "hello"},
		{"DELETE", "a/b", "", http.StatusNoContent, ""},
		{"GET", "a/b", "", http.StatusNotFound, "404 page not found\n"},
	} {
		status, answer := request(step.method, "/cache/"+step.key, step.body)
		require.Equal(t, []any{step.status, step.answer}, []any{status, answer})
	}
}

func TestFullCacheEvicts(t *testing.T) {
	request := start(t, "")
	const clients, each = 2, 150
	testkit.Together(clients, func(client int) {
		for i := range each {
			path, body := fmt.Sprintf("/cache/%d-%d", client, i), strings.Repeat(fmt.Sprint(i%10), 1+i*997%100_000)
			status, answer := request("PUT", path, body)
			assert.Equal(t, http.StatusNoContent, status, answer)
			status, answer = request("GET", path, "")
			assert.True(t, answer == body || status == http.StatusNotFound)
		}
	})
	var vars struct {
		Cache struct {
			Entries  int64
			Stats    offheap.Stats
			Counters cache.Counters
		}
	}
	_, page := request("GET", "/debug/vars", "")
	require.NoError(t, json.Unmarshal([]byte(page), &vars))
	require.Positive(t, vars.Cache.Counters.Evictions)
	require.EqualValues(t, clients*each, vars.Cache.Entries+vars.Cache.Counters.Evictions)
	require.InDelta(t, maxBytes*3/4, vars.Cache.Stats.MappedBytes, maxBytes/4)

	status, answer := request("PUT", "/cache/largest", strings.Repeat("x", maxBodyBytes))
	require.Equal(t, http.StatusNoContent, status, answer)
}

func TestBadFlagsAreRefused(t *testing.T) {
	require.ErrorContains(t, serve(context.Background(), config{maxBytes: 1000, perMinute: 1}, io.Discard), "too small")
	require.ErrorContains(t, serve(context.Background(), config{maxBytes: maxBytes}, io.Discard), "-per-minute")
}

// inBubble serves requests without a network, so that a test can let time pass.
func inBubble(t *testing.T, idle time.Duration, perMinute int, test func(t *testing.T, request func(client, method string) *http.Response)) {
	synctest.Test(t, func(t *testing.T) {
		entries, err := cache.New[string, []byte](maxBytes)
		require.NoError(t, err)
		defer entries.Close()
		counts, err := cache.New[string, int](maxBytes)
		require.NoError(t, err)
		defer counts.Close()
		handler := routes(handlers{entries, idle}, limiter{counts, perMinute})
		test(t, func(client, method string) *http.Response {
			r, w := httptest.NewRequest(method, "/cache/key", nil), httptest.NewRecorder()
			r.RemoteAddr = client + ":1234"
			handler.ServeHTTP(w, r)
			return w.Result()
		})
	})
}

func TestEntryLastsWhileItIsUsed(t *testing.T) {
	inBubble(t, time.Hour, 10, func(t *testing.T, request func(client, method string) *http.Response) {
		request("a", "PUT")
		for range 3 {
			time.Sleep(59 * time.Minute)
			require.Equal(t, http.StatusOK, request("a", "GET").StatusCode)
		}
		time.Sleep(time.Hour)
		require.Equal(t, http.StatusNotFound, request("a", "GET").StatusCode)
	})
}

func TestEachClientHasARateLimit(t *testing.T) {
	const perMinute = 100
	inBubble(t, 0, perMinute, func(t *testing.T, request func(client, method string) *http.Response) {
		request("a", "PUT")
		time.Sleep(20 * time.Second)
		var served atomic.Int32
		testkit.Together(8, func(int) {
			for range perMinute / 2 {
				if request("a", "GET").StatusCode == http.StatusOK {
					served.Add(1)
				}
			}
		})
		require.EqualValues(t, perMinute-1, served.Load())
		refused := request("a", "GET")
		require.Equal(t, []any{http.StatusTooManyRequests, "40"}, []any{refused.StatusCode, refused.Header.Get("Retry-After")})
		require.Equal(t, http.StatusOK, request("b", "GET").StatusCode)
		time.Sleep(40 * time.Second)
		require.Equal(t, http.StatusOK, request("a", "GET").StatusCode)
	})
}

func TestRestartsAreWarm(t *testing.T) {
	file := filepath.Join(t.TempDir(), "entries")
	run := func(name, method string, want int) {
		t.Run(name, func(t *testing.T) {
			status, _ := start(t, file)(method, "/cache/greeting", "hello")
			require.Equal(t, want, status)
		})
	}
	run("first", "PUT", http.StatusNoContent)
	run("warm", "GET", http.StatusOK)
	require.NoError(t, os.Truncate(file, 30))
	run("damaged", "GET", http.StatusNotFound)
	require.FileExists(t, file+".bad")
}
