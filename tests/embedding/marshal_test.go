//go:build offheap_long

package embedding

import (
	"encoding/binary"
	"errors"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/testkit"
)

// A boxed is one word, which only its marshaller can store. It runs the hooks first.
type boxed struct{ n *uint64 }

var onMarshal, onUnmarshal func() error

func (b boxed) MarshalBinary() ([]byte, error) {
	return binary.AppendUvarint(nil, *b.n), call(onMarshal)
}

func (b *boxed) UnmarshalBinary(data []byte) error {
	n, _ := binary.Uvarint(data)
	b.n = &n
	return call(onUnmarshal)
}

func call(hook func() error) error {
	if hook == nil {
		return nil
	}
	return hook()
}

var (
	boxes         = codec[boxed]{func(n uint64) boxed { return boxed{&n} }, func(b boxed) uint64 { return *b.n }}
	errMarshaller = errors.New("the marshaller is unwell")
)

// while runs body with a hook set.
func while(hook *func() error, f func() error, body func()) {
	*hook = f
	defer func() { *hook = nil }()
	body()
}

func fails() error  { return errMarshaller }
func panics() error { panic(errMarshaller) }

// A value that cannot be read back is refused too, since no read could report that.
func TestFailingMarshallerChangesNothing(t *testing.T) {
	forEach(t, holdersOf("boxed", boxes), func(t *testing.T, s subject) {
		c := s.open(t)
		c.fill(t, 0, 3)
		for _, insert := range c.inserts {
			for _, hook := range []*func() error{&onMarshal, &onUnmarshal} {
				calls := 0
				while(hook, func() error { calls++; return errMarshaller }, func() {
					err := insert(7)
					require.ErrorIs(t, err, errMarshaller)
					require.ErrorContains(t, err, "embedding.boxed")
				})
				require.Equal(t, 1, calls)
				while(hook, panics, func() { require.PanicsWithValue(t, errMarshaller, func() { _ = insert(7) }) })
			}
		}
		s.requireHolds(t, c, 0, 3)
		c.requireUnmapsOnClose(t)
	})
}

// A map reads before it changes anything. A queue or stack has given the item up by then.
func TestUnmarshallerThatTurnsBadLeavesTheContainerSound(t *testing.T) {
	forEach(t, holdersOf("boxed", boxes), func(t *testing.T, s subject) {
		c := s.open(t)
		c.fill(t, 0, 5)
		for _, bad := range []func() error{fails, panics} {
			while(&onUnmarshal, bad, func() {
				for _, removal := range c.removals {
					require.Panics(t, func() { removal(1) })
				}
				if keyed(s) {
					require.Panics(t, func() { c.has(1) })
					require.Panics(t, func() { c.view(1) })
					require.Panics(t, func() { _ = slices.Collect(c.all) })
				}
			})
		}
		left := 5
		if !iterable(s) {
			left -= 2 * len(c.removals)
		}
		require.Equal(t, left, c.Len())
		require.Len(t, c.drain(0, 5), left)
		s.requireEmpty(t, c)
		c.requireUnmapsOnClose(t)
	})
}

// That is what a test's Fatal does.
func TestMarshallerThatEndsItsGoroutinePinsNothing(t *testing.T) {
	forEach(t, holdersOf("boxed", boxes), func(t *testing.T, s subject) {
		c := s.open(t)
		c.fill(t, 0, 5)
		exit := func() error { runtime.Goexit(); return nil }
		for _, insert := range c.inserts {
			while(&onMarshal, exit, func() { testkit.Together(1, func(int) { _ = insert(7) }) })
		}
		require.Equal(t, 5, c.Len())
		for _, removal := range c.removals {
			while(&onUnmarshal, exit, func() { testkit.Together(1, func(int) { removal(1) }) })
		}
		c.drain(0, 5)
		s.requireEmpty(t, c)
		c.requireUnmapsOnClose(t)
	})
}

func TestMarshallerMayUseTheContainer(t *testing.T) {
	forEach(t, holdersOf("boxed", boxes), func(t *testing.T, s subject) {
		c := s.open(t, testkit.Eager)
		while(&onMarshal, func() error { onMarshal = nil; return c.put(0) }, func() { require.NoError(t, c.put(1)) })
		s.requireHolds(t, c, 0, 2)
	})
}
