//go:build offheap_long

package embedding

import (
	"encoding/json"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/testkit"
)

// storeAndLoad converts the value on its way in and out.
func storeAndLoad[T, V any](b *testing.B, v T, in func(T) V, out func(V) T) {
	m := testkit.Open(b, hashmap.New[string, V])
	var got T
	b.ReportAllocs()
	for b.Loop() {
		if err := m.Store("key", in(v)); err != nil {
			b.Fatal(err)
		}
		m.View("key", func(lent V) { got = out(lent) })
	}
	require.Equal(b, v, got)
}

func storeAndLoadAsItIs[V any](v V) func(*testing.B) {
	return func(b *testing.B) {
		m := testkit.Open(b, hashmap.New[string, V])
		var got V
		b.ReportAllocs()
		for b.Loop() {
			if err := m.Store("key", v); err != nil {
				b.Fatal(err)
			}
			got, _ = m.Load("key")
		}
		require.Equal(b, v, got)
	}
}

func BenchmarkStoreAndLoad(b *testing.B) {
	type account struct {
		ID     int64
		Name   string
		Roles  []string
		Labels map[string]string
	}
	type texts struct {
		ID           int64
		Name, Street string
		Scores       []int32
	}
	tree := account{7, "Ada Lovelace", []string{"admin", "editor", "billing"}, map[string]string{"plan": "pro", "region": "eu-west-1", "team": "engines"}}
	b.Run("bytes", storeAndLoadAsItIs(make([]byte, 100)))
	b.Run("string", storeAndLoadAsItIs(strings.Repeat("s", 100)))
	b.Run("strings-and-slice", storeAndLoadAsItIs(texts{7, "Ada Lovelace", "12 St James's Square", []int32{1, 2, 3}}))
	b.Run("time-and-address", storeAndLoadAsItIs(session{1, "ada", []uint16{1, 2}, time.Unix(1e9, 0).UTC(), netip.MustParseAddr("2001:db8::1")}))
	b.Run("tree", storeAndLoadAsItIs(tree))
	b.Run("tree-as-json", func(b *testing.B) {
		storeAndLoad(b, tree,
			func(a account) []byte { data, _ := json.Marshal(a); return data },
			func(data []byte) (a account) { _ = json.Unmarshal(data, &a); return a })
	})
}
