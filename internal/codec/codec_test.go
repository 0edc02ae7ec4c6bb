package codec

import (
	"encoding/json"
	"math"
	"net/netip"
	"net/url"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// encode returns room that starts so many bytes after a word.
func encode[T any](t require.TestingT, v T, skew int) (Coder[T], []byte) {
	return encodeWith(t, Codecs{}, v, skew)
}

func encodeWith[T any](t require.TestingT, codecs Codecs, v T, skew int) (Coder[T], []byte) {
	p, err := NewCoder[T](codecs)
	require.NoError(t, err)
	draft, err := Measure(p, v)
	require.NoError(t, err)
	room := make([]byte, skew+draft.Size, skew+draft.Size+16)[skew:]
	Write(p, slices.Clip(room), v, draft)
	return p, room
}

func roundTrip[T any](t require.TestingT, v T) T {
	p, room := encode(t, v, 1)
	return Load(p, room)
}

type assorted struct {
	Flag   bool
	Names  [3]string
	Small  int16
	Points []struct {
		X int64
		Y int8
	}
	Inner struct {
		Bytes []byte
		Wide  uint64
		Text  string
	}
	Halves []uint16
	Last   uint8
}

func TestValuesComeBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := rapid.Make[assorted]().Draw(t, "value")
		p, room := encode(t, v, rapid.IntRange(0, 7).Draw(t, "skew"))
		lent, copied := View(p, room), Load(p, room)
		requireEquality(t, true, lent, v)
		require.Zero(t, uintptr(unsafe.Pointer(unsafe.SliceData(lent.Points)))%8)
		require.Zero(t, uintptr(unsafe.Pointer(unsafe.SliceData(copied.Points)))%8)
		require.Equal(t, len(lent.Halves), cap(lent.Halves))

		clear(room)
		require.Equal(t, v, copied)
	})
}

func TestViewCopiesNothing(t *testing.T) {
	p, room := encode(t, struct{ name string }{"ada"}, 0)
	lent := View(p, room)
	room[len(room)-1] = 'o'
	require.Equal(t, "ado", lent.name)
}

// labels has only the older marshalling method, and keeps the bytes that it is given.
type labels struct {
	byName map[string]int
	source []byte
}

func (l labels) MarshalBinary() ([]byte, error) { return json.Marshal(l.byName) }

func (l *labels) UnmarshalBinary(data []byte) error {
	l.source = data
	return json.Unmarshal(data, &l.byName)
}

func TestMarshalledPartsComeBack(t *testing.T) {
	type event struct {
		ID int32
		time.Time
		ended, never *time.Time
		from         netip.AddrPort
		nets         [2]netip.Prefix
		link         *url.URL
		count        int
		labels       labels
		nothings     []struct{}
	}
	at := time.Date(2020, 1, 2, 3, 4, 5, 6, time.UTC)
	v := event{
		7, at, &at, nil, netip.MustParseAddrPort("[fe80::1%eth0]:80"), [2]netip.Prefix{1: netip.MustParsePrefix("10.0.0.0/8")},
		&url.URL{Scheme: "https", Host: "example.com"}, 9, labels{map[string]int{"a": 1}, []byte(`{"a":1}`)}, make([]struct{}, 3),
	}
	p, room := encode(t, v, 3)
	got := Load(p, room)
	clear(room)
	runtime.GC()
	require.Equal(t, v, got)
	require.Equal(t, event{labels: labels{source: []byte("null")}}, roundTrip(t, event{}))

	zoned := roundTrip(t, at.In(time.FixedZone("named", 5400)))
	require.Equal(t, "04:34 +0130 named", zoned.Format("15:04 -0700 MST"))
}

// Package encoding forbids that, but it is common. No other part of this value needs a copy of the bytes.
func TestUnmarshallerMayKeepItsArgument(t *testing.T) {
	p, room := encode(t, labels{byName: map[string]int{"a": 1}}, 0)
	got := Load(p, room)
	clear(room)
	require.Equal(t, `{"a":1}`, string(got.source))
}

func requireEquality[T any](t require.TestingT, want bool, a, b T) {
	form, err := FormOf(reflect.TypeFor[T](), Codecs{})
	require.NoError(t, err)
	got, err := Equal(form, a, b)
	require.NoError(t, err)
	require.Equal(t, want, got, "%v and %v", a, b)
}

func TestEquality(t *testing.T) {
	type padded struct {
		A byte
		_ uint16
		B uint64
	}
	clean, dirty := padded{A: 1, B: 2}, padded{A: 1, B: 2}
	copy(unsafe.Slice(&dirty.A, 8)[1:], "garbage")
	minusZero, now := math.Copysign(0, -1), time.Now()

	requireEquality(t, true, clean, dirty)
	requireEquality(t, false, clean, padded{A: 1, B: 3})
	requireEquality(t, true, []padded{clean, dirty}, []padded{dirty, clean})
	requireEquality(t, true, [2]float64{0, 1}, [2]float64{minusZero, 1})
	requireEquality(t, false, [2]float32{0, 1}, [2]float32{0, 2})
	requireEquality(t, false, math.NaN(), math.NaN())
	requireEquality(t, true, complex(0, 1), complex(minusZero, 1))
	requireEquality(t, false, [3]int16{1, 2, 3}, [3]int16{1, 2, 4})
	requireEquality(t, true, nil, []int{})
	requireEquality(t, false, []int{1}, []int{1, 0})
	requireEquality(t, false, [2]string{"a", "b"}, [2]string{"a", "c"})
	requireEquality(t, true, struct{}{}, struct{}{})
	requireEquality(t, true, now, roundTrip(t, now))
	requireEquality(t, false, [2]time.Time{now, now}, [2]time.Time{now, now.Add(1)})
	requireEquality(t, false, nil, new(time.Time))
	requireEquality(t, true, now, now.Round(0))
	requireEquality(t, false, now.UTC(), now.In(time.FixedZone("", 60)))
	requireEquality(t, true, []*int{new(1), nil}, []*int{new(1), nil})
	requireEquality(t, false, []*int{new(1)}, []*int{new(2)})
	requireEquality(t, true, map[int][]string{1: {"a"}, 2: nil}, map[int][]string{2: {}, 1: {"a"}})
	requireEquality(t, false, map[int]string{1: ""}, map[int]string{2: ""})
	requireEquality(t, false, map[int]string{1: "a"}, map[int]string{1: "b"})
}
