//go:build offheap_long

package btree

import (
	"cmp"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/offheap/offheap/internal/testkit/orderedtest"
)

// Each kind of number has a digest of its own, and each size of value a stride.
func TestOtherTypesMatchModel(t *testing.T) {
	floats := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{math.NaN(), math.Copysign(0, -1), 0, math.Inf(-1), math.Inf(1)}))
	orderedtest.CheckAgainstModel(t, natural[int8, struct{}], cmp.Compare, rapid.Int8(), rapid.Just(struct{}{}))
	orderedtest.CheckAgainstModel(t, natural[uint16, [3]byte], cmp.Compare, rapid.Uint16(), rapid.Make[[3]byte]())
	orderedtest.CheckAgainstModel(t, natural[int32, [4]uint64], cmp.Compare, rapid.Int32(), rapid.Make[[4]uint64]())
	orderedtest.CheckAgainstModel(t, natural[uint64, [5]uint64], cmp.Compare, rapid.Uint64(), rapid.Make[[5]uint64]())
	orderedtest.CheckAgainstModel(t, natural[float64, int], cmp.Compare, floats, rapid.Int())
	orderedtest.CheckAgainstModel(t, natural[float32, int], cmp.Compare, rapid.Map(floats, func(f float64) float32 { return float32(f) }), rapid.Int())
}
