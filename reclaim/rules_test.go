//go:build offheap_debug || offheap_sim

package reclaim_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/tagged"
)

// A misuser has a running operation on a list of two nodes.
type misuser struct {
	t    *testing.T
	d    *reclaim.Domain
	g    *reclaim.Guard
	root reclaim.Link
	line int
}

// blame says that the mistake is on the caller's line.
func (m *misuser) blame() *reclaim.Guard {
	_, _, m.line, _ = runtime.Caller(1)
	return m.g
}

func (m *misuser) next(w tagged.Word) *reclaim.Link { return &reclaim.At[node](m.g, w).inner.next }

func (m *misuser) alloc() tagged.Word {
	w, _, err := m.g.Alloc(1, 0)
	require.NoError(m.t, err)
	return w
}

func (m *misuser) push() tagged.Word {
	w := m.alloc()
	m.g.Init(m.next(w), m.root.Load())
	m.g.Store(&m.root, w)
	return w
}

func (m *misuser) unlink() tagged.Word {
	w := m.g.Protect(0, &m.root)
	m.g.Store(&m.root, m.next(w).Load())
	return w
}

// clear removes every node, in a new operation. Some mistakes show only once their node is retired.
func (m *misuser) clear() {
	for m.g.Renew(); !m.root.Load().IsNil(); {
		m.g.Retire(m.unlink())
	}
}

func newMisuser(t *testing.T, scheme reclaim.Scheme) *misuser {
	m := &misuser{t: t, d: open(t, offheap.WithScheme(scheme))}
	m.g = m.d.Enter()
	m.push()
	m.push()
	m.g.Renew()
	return m
}

func TestBrokenRuleIsNamedWithItsLine(t *testing.T) {
	for name, c := range map[string]struct {
		rule    string
		mistake func(*misuser)
	}{
		"a guard used after Leave": {"rule 1", func(m *misuser) {
			m.g.Leave()
			m.blame().Protect(0, &m.root)
		}},
		"an item counted after Leave": {"rule 1", func(m *misuser) {
			m.g.Leave()
			m.blame().Count(1)
		}},
		"a node that no slot protects": {"rule 2", func(m *misuser) {
			reclaim.At[node](m.blame(), m.root.Load())
		}},
		"a node whose slot has moved on": {"rule 2", func(m *misuser) {
			first := m.g.Protect(0, &m.root)
			m.g.Hold(0, 0)
			m.blame().Node(first)
		}},
		"a new node used after it is published": {"rule 2", func(m *misuser) {
			m.blame().Node(m.push())
		}},
		"a walk with one slot": {"rule 2", func(m *misuser) {
			m.blame().Protect(0, m.next(m.g.Protect(0, &m.root)))
		}},
		"a node used after Restart": {"rule 2", func(m *misuser) {
			first := m.g.Protect(0, &m.root)
			defer vm.Refuse(func() bool { return true })()
			for w, _, err := m.g.Alloc(1, 0); err == nil; w, _, err = m.g.Alloc(1, 0) {
				m.g.Init(m.next(w), m.root.Load())
				m.g.Store(&m.root, w)
			}
			m.g.Restart()
			m.blame().Node(first)
		}},
		"a link written by assignment": {"rule 3", func(m *misuser) {
			w := m.alloc()
			*m.next(w) = *m.next(m.g.Protect(0, &m.root))
			m.blame().Store(&m.root, w)
		}},
		"Init on a published node": {"rule 3", func(m *misuser) {
			m.blame().Init(m.next(m.g.Protect(0, &m.root)), 0)
		}},
		"a node retired twice": {"rule 4", func(m *misuser) {
			w := m.unlink()
			m.g.Retire(w)
			m.blame().Retire(w)
		}},
		"a node retired while it is linked": {"rule 4", func(m *misuser) {
			m.blame().Retire(m.g.Protect(0, &m.root))
		}},
		"a published node discarded": {"rule 4", func(m *misuser) {
			m.blame().Discard(1, m.push())
		}},
		"a marked nil taken for a node": {"rule 5", func(m *misuser) {
			m.blame().Node(tagged.Word(0).WithMark())
		}},
		"a protection copied to another slot": {"the rule of Hold", func(m *misuser) {
			m.blame().Hold(1, m.g.Protect(0, &m.root))
		}},
		"a retired node held": {"the rule of Hold", func(m *misuser) {
			w := m.unlink()
			m.g.Retire(w)
			m.blame().Hold(1, w)
		}},
		"a type that is too large": {"the rule of shapes", func(m *misuser) {
			reclaim.At[[100]node](m.blame(), m.g.Protect(0, &m.root))
		}},
		"a type with a Go pointer": {"the rule of shapes", func(m *misuser) {
			reclaim.At[*int](m.blame(), m.g.Protect(0, &m.root))
		}},
	} {
		for _, scheme := range []reclaim.Scheme{hazard.Scheme(), refcount.Scheme()} {
			t.Run(name+"/"+scheme.Traits().Name, func(t *testing.T) {
				m := newMisuser(t, scheme)
				defer func() {
					require.Regexp(t, fmt.Sprintf(`^reclaim: %s \(.*\) is broken at reclaim/rules_test.go:%d: `, c.rule, m.line), recover())
				}()
				c.mistake(m)
				m.clear()
			})
		}
	}
}

// Counts free such a node by themselves, so the structure would leak only under other schemes.
func TestNodeThatIsNeverRetiredIsNoticedUnderCounts(t *testing.T) {
	m := newMisuser(t, refcount.Scheme())
	defer func() { require.Regexp(t, "rule 4 .* neither retired nor discarded", recover()) }()
	m.unlink()
	m.g.Renew()
}

func TestWhatIsSafeBreaksNoRule(t *testing.T) {
	m := newMisuser(t, hazard.Scheme())
	defer m.g.Leave()
	sentinel := m.next(m.g.Protect(0, &m.root)).Load()
	m.g.Node(sentinel) // it is never retired

	claimed := m.unlink()
	m.g.Hold(1, claimed)
	m.g.Retire(claimed)
}

func TestBrokenRuleHidesNoEarlierPanic(t *testing.T) {
	m := newMisuser(t, hazard.Scheme())
	defer m.g.Leave()
	require.PanicsWithValue(t, "first", func() {
		defer m.g.Discard(1, m.push())
		panic("first")
	})
}
