package snapshot

import (
	"bytes"
	"encoding/binary"
	"io"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/codec"
)

// forge returns a snapshot with any contents, and the right checksums.
func forge(types, entries []byte) io.Reader {
	var file bytes.Buffer
	w := blockWriter{to: &file}
	_ = w.writePreamble()
	_, _ = w.writeBlock(typesBlock, append(newBlock(nil), types...))
	_, _ = w.writeBlock(entriesBlock, append(newBlock(nil), entries...))
	_, _ = w.writeBlock(endBlock, append(newBlock(nil), 1))
	return &file
}

func contentsOf(t require.TestingT, file []byte) (types, entries []byte) {
	r := blockReader{from: bytes.NewReader(file)}
	require.NoError(t, r.readPreamble())
	_, types, err := r.readBlock()
	require.NoError(t, err)
	types = slices.Clone(types)
	_, entries, err = r.readBlock()
	require.NoError(t, err)
	return types, entries
}

type nest struct {
	Inner []nest
	Text  string
}

// FuzzForgedSnapshots gets past the checksums. Whatever is loaded must be a value that a container can store.
func FuzzForgedSnapshots(f *testing.F) {
	types, entries := contentsOf(f, save(f, new("key"), newSample(f)))
	f.Add(types, entries)
	nested, _ := contentsOf(f, save(f, new("key"), &nest{}))
	f.Add(nested, []byte("\x00\x00\x02\x01\x00\x00"))
	f.Add(nested, append([]byte{0, 0}, bytes.Repeat([]byte{2}, 5000)...))                                         // too deep
	f.Add(nested, append([]byte{0, 0}, bytes.Repeat(binary.AppendUvarint(nil, 4000), 5000)...))                   // each count fits, but not all
	f.Add(nested, binary.AppendUvarint([]byte{0, 0}, 1<<29))                                                      // a huge count
	f.Add([]byte{0, 1, byte(stringCode), byte(structCode), 1, 1, 'X', 1}, []byte{0})                              // a struct in itself
	f.Add([]byte{0, 1, byte(stringCode), byte(structCode), 1, 1, 'X', 2, byte(arrayCode), 0, 0}, []byte{0, 0, 0}) // an empty array
	f.Add([]byte{0, 9, byte(stringCode)}, []byte{0})                                                              // a type that is not listed

	samples, err := codec.NewCoder[sample](codec.Codecs{})
	require.NoError(f, err)
	f.Fuzz(func(t *testing.T, types, entries []byte) {
		var before, after runtime.MemStats
		var s sample
		runtime.ReadMemStats(&before)
		for _, value := range []any{&s, new(nest), new(struct{ Text string })} {
			err := loadInto(t, forge(types, entries), new(""), value, func() {
				if draft, err := codec.Measure(samples, s); err == nil { // a URL that was parsed may yet fail to parse again
					room := make([]byte, draft.Size)
					codec.Write(samples, room, s, draft)
					require.Equal(t, s.Map, codec.Load(samples, room).Map)
				}
			})
			if err != nil {
				require.ErrorIs(t, err, ErrSnapshot)
			}
		}
		runtime.ReadMemStats(&after)
		require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(4<<20+2000*(len(types)+len(entries))))
	})
}

func TestForgedCountsAllocateLittle(t *testing.T) {
	nested, _ := contentsOf(t, save(t, new("key"), &nest{}))
	err := loadInto(t, forge(nested, append([]byte{0, 0}, bytes.Repeat(binary.AppendUvarint(nil, 4000), 5000)...)), new(""), new(nest), t.FailNow)
	require.ErrorContains(t, err, "more than its block can hold")

	var file bytes.Buffer
	w := blockWriter{to: &file}
	require.NoError(t, w.writePreamble())
	header := littleEndian.AppendUint32([]byte{byte(typesBlock)}, largestBlock)
	file.Write(littleEndian.AppendUint32(header, w.sum.add(header)))
	r := blockReader{from: &file}
	require.NoError(t, r.readPreamble())
	_, _, err = r.readBlock()
	require.ErrorContains(t, err, "cut short")
	require.Less(t, cap(r.buffer), 1<<20)
}
