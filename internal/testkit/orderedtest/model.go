package orderedtest

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/offheap/offheap"
)

// A model is a sorted slice that does what a map should.
type model[K, V any] struct {
	compare func(a, b K) int
	pairs   []pair[K, V]
}

func (s *model[K, V]) find(key K) (int, bool) {
	return slices.BinarySearchFunc(s.pairs, key, func(p pair[K, V], key K) int { return s.compare(p.Key, key) })
}

func (s *model[K, V]) at(i int) (key K, value V, ok bool) {
	if i < 0 || i >= len(s.pairs) {
		return key, value, false
	}
	return s.pairs[i].Key, s.pairs[i].Value, true
}

func (s *model[K, V]) load(key K) (value V, ok bool) {
	if i, ok := s.find(key); ok {
		return s.pairs[i].Value, true
	}
	return value, false
}

func (s *model[K, V]) remove(key K) (V, bool) {
	value, ok := s.load(key)
	if i, _ := s.find(key); ok {
		s.pairs = slices.Concat(s.pairs[:i], s.pairs[i+1:])
	}
	return value, ok
}

func (s *model[K, V]) swap(key K, value V) (V, bool) {
	old, ok := s.remove(key)
	i, _ := s.find(key)
	s.pairs = slices.Concat(s.pairs[:i], []pair[K, V]{{key, value}}, s.pairs[i:])
	return old, ok
}

func (s *model[K, V]) floor(key K) (K, V, bool) {
	i, ok := s.find(key)
	if !ok {
		i--
	}
	return s.at(i)
}

func (s *model[K, V]) ceiling(key K) (K, V, bool) {
	i, _ := s.find(key)
	return s.at(i)
}

func (s *model[K, V]) lower(key K) (K, V, bool) {
	i, _ := s.find(key)
	return s.at(i - 1)
}

func (s *model[K, V]) higher(key K) (K, V, bool) {
	i, ok := s.find(key)
	if ok {
		i++
	}
	return s.at(i)
}

func (s *model[K, V]) popMax() (K, V, bool) {
	key, value, ok := s.at(len(s.pairs) - 1)
	if ok {
		s.pairs = s.pairs[:len(s.pairs)-1]
	}
	return key, value, ok
}

func (s *model[K, V]) deleteRange(lo, hi K) int {
	from, _ := s.find(lo)
	to, _ := s.find(hi)
	s.pairs = slices.Concat(s.pairs[:from], s.pairs[max(from, to):])
	return max(to-from, 0)
}

func (s *model[K, V]) popMin() (K, V, bool) {
	key, value, ok := s.at(0)
	if ok {
		s.pairs = s.pairs[1:]
	}
	return key, value, ok
}

// text prints results, so that NaN equals NaN and -0.0 differs from 0.0.
func text(results ...any) string { return fmt.Sprintln(results...) }

// must drops an error that has to be nil.
func must[V any](value V, ok bool, err error) (V, bool) {
	if err != nil {
		panic(err)
	}
	return value, ok
}

// CheckAgainstModel makes random calls on a map and on a sorted slice, under every scheme.
func CheckAgainstModel[K, V any](t *testing.T, open func(...offheap.Option) (Map[K, V], error), compare func(a, b K) int, keys *rapid.Generator[K], values *rapid.Generator[V]) {
	EachSetup(t, func(t *testing.T, setup offheap.Option) {
		rapid.Check(t, func(t *rapid.T) {
			m, err := open(setup)
			require.NoError(t, err)
			defer m.Close()
			want := model[K, V]{compare: compare}
			pool := rapid.SampledFrom(rapid.SliceOfN(keys, 24, 24).Draw(t, "keys"))
			var key K
			var value, none V
			t.Repeat(map[string]func(*rapid.T){
				"": func(t *rapid.T) {
					key, value = pool.Draw(t, "key"), values.Draw(t, "value")
					require.Equal(t, text(want.load(key)), text(m.Load(key)))
					require.Equal(t, text(want.floor(key)), text(m.Floor(key)))
					require.Equal(t, text(want.ceiling(key)), text(m.Ceiling(key)))
					require.Equal(t, text(want.lower(key)), text(m.Lower(key)))
					require.Equal(t, text(want.higher(key)), text(m.Higher(key)))
					require.Equal(t, text(want.at(0)), text(m.Min()))
					require.Equal(t, text(want.at(len(want.pairs)-1)), text(m.Max()))
					require.Equal(t, len(want.pairs), m.Len())
				},
				"Store": func(t *rapid.T) {
					want.swap(key, value)
					require.NoError(t, m.Store(key, value))
				},
				"Swap": func(t *rapid.T) {
					require.Equal(t, text(want.swap(key, value)), text(must(m.Swap(key, value))))
				},
				"LoadOrStore": func(t *rapid.T) {
					actual, loaded := want.load(key)
					if !loaded {
						want.swap(key, value)
						actual = value
					}
					require.Equal(t, text(actual, loaded), text(must(m.LoadOrStore(key, value))))
				},
				"remove": func(t *rapid.T) {
					switch rapid.IntRange(0, 5).Draw(t, "how") {
					case 0:
						require.Equal(t, text(want.remove(key)), text(m.LoadAndDelete(key)))
					case 1:
						require.Equal(t, text(want.popMin()), text(m.PopMin()))
					case 2:
						require.Equal(t, text(want.popMax()), text(m.PopMax()))
					case 3:
						hi := pool.Draw(t, "hi")
						require.Equal(t, want.deleteRange(key, hi), m.DeleteRange(key, hi))
					case 4:
						m.Trim()
					default:
						want.remove(key)
						m.Delete(key)
					}
				},
				"Compute": func(t *rapid.T) {
					op := rapid.SampledFrom([]offheap.Op{offheap.Update, offheap.Keep, offheap.Delete}).Draw(t, "op")
					result, present := want.load(key)
					got := text(must(m.Compute(key, func(old V, loaded bool) (V, offheap.Op) {
						require.Equal(t, text(result, present), text(old, loaded))
						return value, op
					})))
					switch op {
					case offheap.Update:
						want.swap(key, value)
						result, present = value, true
					case offheap.Delete:
						want.remove(key)
						present = false
					}
					require.Equal(t, text(result, present), got)
				},
				"scan": func(t *rapid.T) {
					viewed := text(none, false)
					ok := m.View(key, func(v V) { viewed = text(v, true) })
					require.Equal(t, text(want.load(key)), viewed)
					hi := pool.Draw(t, "hi")
					from, found := want.find(key)
					to, _ := want.find(hi)
					require.Equal(t, found, ok)
					require.Equal(t, text(want.pairs), text(collect(m.All())))
					require.Equal(t, text(want.pairs[from:]), text(collect(m.From(key))))
					require.Equal(t, text(want.pairs[from:max(from, to)]), text(collect(m.Range(key, hi))))
					var lent, copied []string
					m.ViewRange(key, hi, func(k K, v V) bool { lent = append(lent, text(k, v)); return true })
					for k, v := range m.Range(key, hi) {
						copied = append(copied, text(k, v))
					}
					require.Equal(t, copied, lent)
					head := collect(m.BackwardFrom(key))
					if slices.Reverse(head); found {
						from++
					}
					require.Equal(t, text(want.pairs[:from]), text(head))
					backward := collect(m.Backward())
					slices.Reverse(backward)
					require.Equal(t, text(want.pairs), text(backward))
					m.RequireSound(t)
				},
			})
			m.Clear()
			require.Zero(t, m.Len())
			m.RequireSound(t)
		})
	})
}

func (s Suite) MatchesModel(t *testing.T) {
	near := rapid.IntRange(1<<60, 1<<60+40) // their digests tie
	t.Run("int", func(t *testing.T) {
		CheckAgainstModel(t, s.Ints, cmp.Compare, rapid.OneOf(rapid.Int(), near), rapid.Int())
	})
	t.Run("int to string", func(t *testing.T) {
		CheckAgainstModel(t, s.IntsToStrings, cmp.Compare, rapid.Int(), rapid.String())
	})
	t.Run("string", func(t *testing.T) {
		CheckAgainstModel(t, s.Strings, cmp.Compare, rapid.StringMatching("(shared/|shared/prefix/of/some/length/)?[ab\\x00]{0,4}(, and a long tail)?[ab]?"), rapid.String())
	})
}
