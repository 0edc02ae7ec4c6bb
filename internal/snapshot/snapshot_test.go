package snapshot

import (
	"bytes"
	"io"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"time"
	_ "time/tzdata"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/testkit/arbitrary"
	"github.com/offheap/offheap/internal/testkit/load"
)

func typesOf(t require.TestingT, key, value reflect.Type) (types codec.Types) {
	var err error
	types.Key, err = codec.FormOf(key, codec.Codecs{})
	require.NoError(t, err)
	types.Value, err = codec.FormOf(value, codec.Codecs{})
	require.NoError(t, err)
	return types
}

// save returns a snapshot with one entry. It takes pointers to the key and the value.
func save(t require.TestingT, key, value any) []byte {
	k, v := reflect.ValueOf(key), reflect.ValueOf(value)
	var file bytes.Buffer
	s := newSaver(&file, typesOf(t, k.Type().Elem(), v.Type().Elem()))
	s.add(k.UnsafePointer(), v.UnsafePointer(), time.Time{})
	n, err := s.finish(nil)
	require.NoError(t, err)
	require.EqualValues(t, file.Len(), n)
	return file.Bytes()
}

// loadInto calls check while the variables that key and value point to hold an entry.
func loadInto(t require.TestingT, file io.Reader, key, value any, check func()) error {
	k, v := reflect.ValueOf(key), reflect.ValueOf(value)
	l := loader{blocks: blockReader{from: file}, key: k.UnsafePointer(), value: v.UnsafePointer()}
	return l.load(typesOf(t, k.Type().Elem(), v.Type().Elem()), func(time.Time, bool) error {
		check()
		k.Elem().SetZero()
		v.Elem().SetZero()
		return nil
	})
}

// requireLoadsAs takes pointers to the value that is saved, and to the one that must come back.
func requireLoadsAs(t *testing.T, saved, want any) {
	t.Helper()
	got, entries := reflect.New(reflect.TypeOf(want).Elem()).Interface(), 0
	require.NoError(t, loadInto(t, bytes.NewReader(save(t, new(7), saved)), new(0), got, func() {
		entries++
		require.Equal(t, want, got)
	}))
	require.Equal(t, 1, entries)
}

func TestRandomTypesComeBackOrAreSkipped(t *testing.T) {
	for seed := range uint64(load.Scaled(1500)) {
		r := rand.New(rand.NewPCG(seed, 1))
		v := arbitrary.Value(r, arbitrary.Type(r))
		requireLoadsAs(t, v.Interface(), v.Interface())

		wider := reflect.New(reflect.StructOf([]reflect.StructField{{Name: "Gone", Type: v.Type().Elem()}, {Name: "Kept", Type: reflect.TypeFor[uint64]()}}))
		wider.Elem().Field(0).Set(v.Elem())
		wider.Elem().Field(1).SetUint(seed)
		requireLoadsAs(t, wider.Interface(), &struct{ Kept uint64 }{seed})
	}
}

func TestFieldsAreMatchedByName(t *testing.T) {
	type (
		oldItem struct {
			Name  string
			Price int32
		}
		newItem struct {
			Stock []int
			Name  string
		}
		old struct {
			id    int
			Items map[string][]*oldItem
			Gone  time.Time
		}
		later struct {
			Added bool
			Items map[string][]*newItem
			id    int
		}
	)
	requireLoadsAs(t, &old{7, map[string][]*oldItem{"k": {{"pen", 3}, nil}}, time.Now()}, &later{false, map[string][]*newItem{"k": {{Name: "pen"}, nil}}, 7})
}

func TestAnEmbeddedTypeMayBeRenamed(t *testing.T) {
	type (
		Base  struct{ ID int }
		Meta  struct{ ID, Added int }
		Other struct{ Size int }
	)
	requireLoadsAs(t, &struct{ Base }{Base{7}}, &struct {
		Other
		Meta
	}{Meta: Meta{ID: 7}})
}

func TestTheDeepestValueThatCanBeStoredLoads(t *testing.T) {
	type link struct {
		Next *link
		Data []byte
	}
	v := link{Data: []byte{1}}
	for range codec.MaxDepth {
		v = link{Next: new(v)}
	}
	requireLoadsAs(t, &v, &v)
}

func TestAStructInASliceMustShareAField(t *testing.T) {
	for _, saved := range []any{&[]struct{ Name string }{{}}, &[]struct{}{{}}} {
		err := loadInto(t, bytes.NewReader(save(t, new(0), saved)), new(0), new([]struct{ Total int }), t.FailNow)
		require.ErrorContains(t, err, "no field in common")
	}
}

func TestOtherTypesAreRefusedByName(t *testing.T) {
	type pair struct{ A, B int }
	file := save(t, &pair{}, &struct {
		Items []struct{ Price int32 }
		Hash  [4]byte
	}{})
	for want, types := range map[string][2]any{
		"value.Items[i].Price was saved as int32, and is now float64": {&pair{}, &struct{ Items []struct{ Price float64 } }{}},
		"value.Hash was saved as an array of 4, and is now [8]uint8":  {&pair{}, &struct{ Hash [8]byte }{}},
		"key was saved as struct, and is now string":                  {new(""), new(0)},
		`key has lost the field "B"`:                                  {&struct{ A int }{}, new(0)},
		"its values have no field in common":                          {&pair{}, &pair{}},
	} {
		err := loadInto(t, bytes.NewReader(file), types[0], types[1], t.FailNow)
		require.ErrorIs(t, err, ErrSnapshot)
		require.ErrorContains(t, err, "of other types: "+want)
	}
}

func TestTimesKeepTheirZones(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	require.NoError(t, err)
	// This zone has Berlin's name, and the rules of one that is always at +05:45 with no other name.
	tzif := "TZif" + strings.Repeat("\x00", 32) + "\x00\x00\x00\x01\x00\x00\x00\x04" + "\x00\x00\x50\xdc\x00\x00" + "NPT\x00"
	impostor, err := time.LoadLocationFromTZData("Europe/Berlin", []byte(tzif))
	require.NoError(t, err)
	unknown, err := time.LoadLocationFromTZData("../No/Where", []byte(tzif))
	require.NoError(t, err)
	for _, zone := range []*time.Location{berlin, impostor, unknown} {
		v, got := time.Date(2026, 3, 28, 9, 0, 0, 1, zone), time.Time{}
		require.NoError(t, loadInto(t, bytes.NewReader(save(t, new(0), &v)), new(0), &got, func() {
			require.Equal(t, v.AddDate(0, 0, 1).String(), got.AddDate(0, 0, 1).String())
		}))
	}
}

func TestEveryCutAndEveryChangedBitIsNoticed(t *testing.T) {
	want := []string{"a", "bc"}
	file := save(t, new("key"), &want)
	requireRefused := func(file []byte, text string) {
		var got []string
		err := loadInto(t, bytes.NewReader(file), new(""), &got, func() { require.Equal(t, want, got) })
		require.ErrorIs(t, err, ErrSnapshot)
		require.Regexp(t, text, err.Error())
	}
	for i := range file {
		requireRefused(file[:i], "cut short")
		for bit := range 8 {
			file[i] ^= 1 << bit
			requireRefused(file, "damaged|later format")
			file[i] ^= 1 << bit
		}
	}
}

func TestBlocksCannotBeDroppedOrSwapped(t *testing.T) {
	var file bytes.Buffer
	s, value := newSaver(&file, typesOf(t, reflect.TypeFor[int](), reflect.TypeFor[string]())), strings.Repeat("v", usualBlock)
	start := file.Len()
	for key := range 2 {
		s.add(reflect.ValueOf(&key).UnsafePointer(), reflect.ValueOf(&value).UnsafePointer(), time.Time{})
	}
	middle, end := (start+file.Len())/2, file.Len()
	_, err := s.finish(nil)
	require.NoError(t, err)
	all := file.Bytes()
	head, first, second, tail := all[:start], all[start:middle], all[middle:end], all[end:]
	require.NoError(t, loadInto(t, iotest.OneByteReader(&file), new(0), new(""), func() {}))
	for _, pieces := range [][][]byte{{head, second, tail}, {head, second, first, tail}, {head, first, first, tail}} {
		require.ErrorIs(t, loadInto(t, bytes.NewReader(bytes.Join(pieces, nil)), new(0), new(""), func() {}), ErrSnapshot)
	}
}

func TestAReadersOwnErrorIsNoDamage(t *testing.T) {
	file := save(t, new(1), new(2))
	err := loadInto(t, io.MultiReader(bytes.NewReader(file[:20]), iotest.ErrReader(io.ErrClosedPipe)), new(0), new(0), t.FailNow)
	require.Equal(t, io.ErrClosedPipe, err)
}
