//go:build offheap_long

package embedding

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/skiplist"
)

type session struct {
	ID    int
	Name  string
	Roles []uint16
	Seen  time.Time
	Peer  netip.Addr
}

func sessionMaps(t *testing.T) map[string]anyMap[string, session] {
	return map[string]anyMap[string, session]{
		"hashmap": testkit.Open(t, hashmap.New[string, session]), "skiplist": testkit.Open(t, skiplist.New[string, session]),
	}
}

func TestStructsCostOneAllocationToLoadAndNoneOtherwise(t *testing.T) {
	needNormalBuild(t)
	s := session{1, "ada", []uint16{1, 2}, time.Now(), netip.MustParseAddr("2001:db8::1")}
	for name, m := range sessionMaps(t) {
		allocations := func(f func()) float64 { return testing.AllocsPerRun(5000, f) }
		require.Zero(t, allocations(func() { m.Delete("k"); _ = m.Store("k", s); _ = m.Store("k", s) }), name)
		check := func(got session) {
			if got.Name != s.Name || !got.Seen.Equal(s.Seen) || got.Peer != s.Peer {
				t.Fatal(name, got)
			}
		}
		require.Zero(t, allocations(func() { m.View("k", check) }), name)
		require.Equal(t, 1.0, allocations(func() { got, _ := m.Load("k"); check(got) }), name)
		require.Zero(t, allocations(func() {
			if swapped, _ := m.CompareAndSwap("k", s, s); !swapped {
				t.Fatal(name, "a value differs from itself")
			}
		}), name)
	}
}

func TestComputeReturnsWhatIsStored(t *testing.T) {
	for name, m := range sessionMaps(t) {
		require.NoError(t, m.Store("k", session{Roles: []uint16{1}}))
		for _, op := range []offheap.Op{offheap.Keep, offheap.Delete} {
			got, _, err := m.Compute("k", func(old session, _ bool) (session, offheap.Op) { old.Roles[0] = 9; return old, op })
			require.NoError(t, err)
			require.Equal(t, []uint16{1}, got.Roles, name)
		}
	}
}

func TestDeleteFuncAsksAgainAboutAValueThatChanged(t *testing.T) {
	for name, m := range sessionMaps(t) {
		for _, renewed := range []string{"fresh", "stale too"} {
			require.NoError(t, m.Store("k", session{Name: "stale"}))
			deleted := m.DeleteFunc(func(key string, s session) bool {
				if s.Name == "stale" {
					require.NoError(t, m.Store(key, session{Name: renewed}))
				}
				return strings.HasPrefix(s.Name, "stale")
			})
			require.Equal(t, renewed != "fresh", deleted == 1, name)
			require.Equal(t, 1-deleted, m.Len(), name)
		}
	}
}
