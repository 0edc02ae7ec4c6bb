// Package snapshot writes the entries of a map to a stream, and reads them back. docs/snapshots.md describes the format,
// which is promised for good. It depends on no container, scheme, memory layout or machine.
//
// The reader trusts nothing. It builds Go values, which the container then stores like any others. So the bytes of a
// file never reach the decoder of package codec, which checks nothing.
//
// Values are known by their addresses and their forms, so this package needs unsafe as package codec does.
package snapshot

import (
	"errors"
	"fmt"
	"io"
	"time"
	"unsafe"

	"github.com/offheap/offheap/internal/codec"
)

// ErrSnapshot is exported by package offheap.
var ErrSnapshot = errors.New("offheap: bad snapshot")

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: it is damaged: %s", ErrSnapshot, fmt.Sprintf(format, args...))
}

// Write writes the entries that each adds, and returns the number of bytes. An entry that never expires has the zero
// deadline. Each should stop when add reports false. If it fails the snapshot gets no end mark.
func Write[K, V any](w io.Writer, types codec.Types, each func(add func(K, V, time.Time) bool) error) (int64, error) {
	s := newSaver(w, types)
	if s.err != nil {
		return s.blocks.written, s.err
	}
	key, value := new(K), new(V)
	defer func() { // they may point into memory that will be unmapped
		*key, *value = *new(K), *new(V)
	}()
	return s.finish(each(func(k K, v V, deadline time.Time) bool {
		*key, *value = k, v
		return s.add(unsafe.Pointer(key), unsafe.Pointer(value), deadline)
	}))
}

// Read passes store each entry that has not expired, and returns the number of bytes. It reads nothing past the end
// mark. The strings and slices of an entry last only until store returns.
func Read[K, V any](r io.Reader, types codec.Types, store func(K, V, time.Time) error) (int64, error) {
	key, value := new(K), new(V)
	l := loader{blocks: blockReader{from: r}, key: unsafe.Pointer(key), value: unsafe.Pointer(value)}
	err := l.load(types, func(deadline time.Time, expired bool) (err error) {
		if !expired {
			err = store(*key, *value, deadline)
		}
		var zeroKey K
		var zeroValue V
		*key, *value = zeroKey, zeroValue
		return err
	})
	return l.blocks.read, err
}
