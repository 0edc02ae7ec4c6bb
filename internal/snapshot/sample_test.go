package snapshot

import (
	"bytes"
	"net/netip"
	"net/url"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// A sample has every kind of type that format 1 knows.
type sample struct {
	Bool       bool
	Int8       int8
	Int16      int16
	Int32      int32
	Int64      int64
	Int        int
	Uint8      uint8
	Uint16     uint16
	Uint32     uint32
	Uint64     uint64
	Uint       uint
	Uintptr    uintptr
	Float32    float32
	Float64    float64
	Complex64  complex64
	Complex128 complex128
	Text       string
	Nothing    struct{}
	Array      [2]int16
	Slices     [][]byte
	Map        map[string][]int32
	Next       *sample
	Times      []time.Time
	Addr       netip.Addr
	AddrPort   netip.AddrPort
	Prefix     netip.Prefix
	Links      [2]*url.URL
}

func newSample(t require.TestingT) *sample {
	berlin, err := time.LoadLocation("Europe/Berlin")
	require.NoError(t, err)
	at := time.Unix(1774684800, 5)
	return &sample{
		true, -8, -16, -32, -64, -1, 8, 16, 32, 64, 1, 2, 0.5, 0.25, 1i, 2 + 3i, "naïve", struct{}{}, [2]int16{1, -2},
		[][]byte{nil, {}, {7}}, map[string][]int32{"k": {1, 2}}, &sample{Text: "inner"},
		[]time.Time{{}, at, at.In(time.FixedZone("IST", 19800)), at.In(berlin)},
		netip.MustParseAddr("fe80::1%eth0"), netip.MustParseAddrPort("10.0.0.1:80"), netip.MustParsePrefix("10.0.0.0/8"),
		[2]*url.URL{{Scheme: "https", Host: "example.com"}},
	}
}

// The file must never be written again: it stands for those that users have.
func TestFormatOneIsStillReadAndWritten(t *testing.T) {
	file, err := os.ReadFile("testdata/format1-every-type.snapshot")
	require.NoError(t, err)
	want, entries := newSample(t), 0
	var key string
	var got sample
	require.NoError(t, loadInto(t, bytes.NewReader(file), &key, &got, func() {
		entries++
		require.Equal(t, "key", key)
		require.Equal(t, *want, got)
	}))
	require.Equal(t, 1, entries)
	require.Equal(t, file, save(t, new("key"), want))
}
