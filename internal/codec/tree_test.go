package codec

import (
	"math/big"
	"math/rand/v2"
	"net/http"
	"os"
	"reflect"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/internal/testkit/arbitrary"
	"github.com/offheap/offheap/internal/testkit/load"
)

func TestRandomTypesComeBack(t *testing.T) {
	for seed := range uint64(load.Scaled(3000)) {
		r := rand.New(rand.NewPCG(seed, 0))
		typ := arbitrary.Type(r)
		form, err := FormOf(typ, Codecs{})
		require.NoError(t, err, "seed %d", seed)
		p, v := newPlan(form), arbitrary.Value(r, typ)
		draft, err := p.measure(v.UnsafePointer())
		require.NoError(t, err)
		skew := r.IntN(8)
		room := make([]byte, skew+draft.Size+1)[skew:][:draft.Size]
		p.write(p.aligned(room), v.UnsafePointer(), draft)
		draft.Release()

		lent, copied := reflect.New(typ), reflect.New(typ)
		p.decode(lent.UnsafePointer(), p.aligned(room), 0, nil)
		p.load(copied.UnsafePointer(), p.aligned(room))
		require.True(t, reflect.DeepEqual(v.Interface(), lent.Interface()), "seed %d: a view of %v", seed, typ)
		require.True(t, new(comparison).equal(form, v.UnsafePointer(), lent.UnsafePointer()), "seed %d", seed)
		spoil(room)
		require.True(t, reflect.DeepEqual(v.Interface(), copied.Interface()), "seed %d: a copy of %v", seed, typ)
	}
}

func TestOrdinaryFieldsComeBackAndShareNothing(t *testing.T) {
	type date time.Time
	type record struct {
		Tags    []string
		Chunks  [][]byte
		Times   []time.Time
		Labels  map[string]string
		Header  http.Header
		Nick    *string
		Balance *big.Int
		Born    date
		Items   []struct{ Name string }
	}
	build := func() record {
		at := time.Unix(1e9, 5)
		return record{
			[]string{"a", ""}, [][]byte{nil, {}, {1}}, []time.Time{at}, map[string]string{"k": "v"}, http.Header{"A": {"b"}},
			new("ada"), big.NewInt(-7), date(at), []struct{ Name string }{{"x"}},
		}
	}
	v := build()
	p, room := encode(t, v, 0)
	v.Tags[0], v.Chunks[2][0], v.Labels["k"], *v.Nick = "z", 9, "z", "z"
	first := Load(p, room)
	require.Equal(t, build(), first)
	first.Chunks[2][0], first.Header["A"][0] = 9, "z"
	first.Balance.SetInt64(1)
	require.Equal(t, build(), Load(p, room))
}

func TestNilAndEmptyStayApart(t *testing.T) {
	require.Nil(t, roundTrip(t, []byte(nil)))
	require.Equal(t, []byte{}, roundTrip(t, []byte{}))
	require.Nil(t, roundTrip(t, []int(nil)))
	require.Equal(t, []int{}, roundTrip(t, []int{}))
	require.Nil(t, roundTrip(t, map[int]int(nil)))
	require.Equal(t, map[int]int{}, roundTrip(t, map[int]int{}))
	require.Equal(t, make([]byte, len(emptyMark)), roundTrip(t, make([]byte, len(emptyMark))))
}

type chain struct {
	Left, Right *chain
	Text        string
}

func chainOf(depth int, shared bool) (c chain) {
	for range depth {
		if c = (chain{Left: new(c), Text: "link"}); shared {
			c.Right = c.Left
		}
	}
	return c
}

func allocatedBy(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestEndlessValuesAreRefusedBeforeMemoryIsSpent(t *testing.T) {
	deepest := chainOf(MaxDepth, false)
	p, room := encode(t, deepest, 0)
	require.True(t, reflect.DeepEqual(deepest, Load(p, room)))

	cycle, fat := new(chain), &chain{Text: strings.Repeat("x", 1<<20)}
	cycle.Right, fat.Left = cycle, fat
	for name, c := range map[string]struct {
		value chain
		want  string
	}{
		"too deep": {chainOf(MaxDepth+1, false), "nested more than 1000"}, "cycle": {*cycle, "cycle"}, "fat cycle": {*fat, "cycle"},
		"2⁶⁰ paths": {chainOf(60, true), "takes more than"},
	} {
		var err error
		allocated := allocatedBy(func() { _, err = Measure(p, c.value) })
		require.ErrorIs(t, err, memory.ErrTooLarge, name)
		require.ErrorContains(t, err, c.want, name)
		require.Less(t, allocated, uint64(8<<20), name)
	}
}

func TestAHeavyTreeIsEncodedAfterItHasBeenWeighed(t *testing.T) {
	type heavy struct {
		Before, Rows, After [][]uint32
	}
	v := heavy{Before: [][]uint32{{1}}, After: [][]uint32{{2, 3}}}
	for i := range uint32(3000) {
		v.Rows = append(v.Rows, append(make([]uint32, i%500), i))
	}
	require.True(t, reflect.DeepEqual(v, roundTrip(t, v)))
}

func TestAShortFieldDoesNotHoldALongOne(t *testing.T) {
	type document struct {
		ID    string
		Body  []byte
		Words []string
	}
	for _, v := range []document{
		{ID: "0123456789abcdef", Body: make([]byte, 64<<10)},
		{ID: "0123456789abcdef", Words: strings.Fields(strings.Repeat("0123456789abcdef ", 4000))},
	} {
		p, room := encode(t, v, 0)
		live := func() int64 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			return int64(stats.HeapAlloc)
		}
		ids, before := make([]string, 200), live()
		for i := range ids {
			ids[i] = Load(p, room).ID
		}
		require.Less(t, live()-before, int64(len(ids)*2<<10))
		runtime.KeepAlive(ids)
	}
}

func TestRefusalsNameTheFieldAndTheCure(t *testing.T) {
	for want, typ := range map[string]reflect.Type{
		"*int; offheap.WithCodec can store it; a value that is a pointer":      reflect.TypeFor[*int](),
		"at .name; offheap.WithCodec can store it; a pointer in an unexported": reflect.TypeFor[struct{ name *string }](),
		"at .all[i]; offheap.WithCodec":                                        reflect.TypeFor[struct{ all []*int }](),
		"at .Log.file; offheap.WithCodec":                                      reflect.TypeFor[struct{ Log *os.File }](),
		"interface {} at .Extra[i]; offheap.WithCodec":                         reflect.TypeFor[struct{ Extra map[string]any }](),
		"at [key].P; offheap.WithCodec can store it; a copy of a pointer":      reflect.TypeFor[map[struct{ P *int }]int](),
	} {
		_, err := FormOf(typ, Codecs{})
		require.ErrorIs(t, err, ErrPointerType)
		require.ErrorContains(t, err, want)
	}
}

func TestACodecComesFirstAtAnyDepth(t *testing.T) {
	type cents int32
	calls := 0
	codecs := With(Codecs{}, func(c cents) ([]byte, error) { return nil, os.ErrInvalid }, nil)
	_, err := NewCoder[cents](codecs)
	require.ErrorContains(t, err, "nil function")

	codecs = With(codecs,
		func(c cents) ([]byte, error) { calls++; return strconv.AppendInt(nil, int64(c), 10), nil },
		func(b []byte) (cents, error) { n, err := strconv.Atoi(string(b)); return cents(n), err })
	codecs = With(codecs,
		func(e error) ([]byte, error) { return []byte(e.Error()), nil },
		func(b []byte) (error, error) { return &strconv.NumError{Func: string(b)}, nil })
	codecs = With(codecs,
		func(s string) ([]byte, error) { return []byte(strings.ToUpper(s)), nil },
		func(b []byte) (string, error) { return string(b), nil })
	type order struct {
		Plain  [2]cents
		hidden *cents
		Deep   map[int][]cents
		Errors []error
		Labels map[string]string
	}
	p, room := encodeWith(t, codecs, order{[2]cents{1, 2}, new(cents(3)), map[int][]cents{0: {4}}, []error{nil, os.ErrClosed}, map[string]string{"a": "b"}}, 0)
	require.Equal(t, 4, calls)
	require.Equal(t, order{
		[2]cents{1, 2}, new(cents(3)), map[int][]cents{0: {4}}, []error{nil, &strconv.NumError{Func: os.ErrClosed.Error()}}, map[string]string{"A": "B"},
	}, Load(p, room))

	whole, room := encodeWith(t, codecs, cents(12345), 0)
	require.Contains(t, string(room), "12345")
	require.Equal(t, cents(12345), Load(whole, room))
}
