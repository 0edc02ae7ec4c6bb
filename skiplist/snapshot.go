package skiplist

import (
	"io"

	"github.com/offheap/offheap/internal/structure/saved"
)

// WriteTo writes a snapshot of the entries, and returns the number of bytes. See [offheap.SaveFile].
//
// It runs beside other operations, in constant memory. The snapshot has every entry that is present throughout, with a value
// that it had during the call. If the map is closed meanwhile, the error is ErrClosed.
func (m *Map[K, V]) WriteTo(w io.Writer) (int64, error) {
	return saved.Write(w, m.domain, m.types, func(yield func(K, V) bool) { m.ascend(nil, nil, lending|renewing, yield) })
}

// ReadFrom stores the entries of a snapshot, and returns the number of bytes. See [offheap.LoadFile]. The snapshot may be of
// any map or cache. Its entries replace those with the same keys. Entries that have expired are left out, and the others
// lose their deadlines.
//
// It fails with ErrSnapshot, or as [Map.Store] does. After an error the map keeps the entries that it has stored, all of
// which were read from sound parts of the snapshot.
func (m *Map[K, V]) ReadFrom(r io.Reader) (int64, error) {
	return saved.Read(r, m.domain, m.types, m.Store)
}
