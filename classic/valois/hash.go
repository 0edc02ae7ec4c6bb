package valois

import (
	"cmp"
	"hash/maphash"
	"math"
	"math/bits"
	"reflect"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/structure/valoislist"
	"github.com/offheap/offheap/reclaim"
)

// A Hash is Valois's hash table: a fixed number of buckets, each a sorted list. Make
// one with [NewHash].
//
// As in the paper it never grows, so operations slow down in proportion once there
// are more keys than buckets. Numbers are hashed without a seed, which makes runs
// repeatable but lets chosen keys share one bucket.
type Hash[K cmp.Ordered] struct {
	dictionary[K]
	buckets []reclaim.Link
}

const (
	defaultBuckets = 1024
	// Under a cap there is a bucket, of 24 bytes, for every so many bytes.
	capBytesPerBucket = 256
)

// NewHash returns an empty table with a bucket for each item of its capacity. If
// none is given it has 1,024 buckets, or fewer under a small cap.
func NewHash[K cmp.Ordered](opts ...offheap.Option) (*Hash[K], error) {
	d, config, err := open[valoislist.Cell, K](valoislist.Plan{Cells: 1, Auxes: 2, SkippingLinks: valoislist.CellLinks}, opts)
	if err != nil {
		return nil, err
	}
	g := d.domain.Enter()
	if g == nil {
		return nil, offheap.ErrClosed
	}
	defer g.Leave()
	buckets, err := g.MapLinks(bucketsFor(config))
	if err == nil {
		err = valoislist.InitHeads(d.domain, buckets)
	}
	if err != nil {
		d.domain.Close()
		return nil, err
	}
	return &Hash[K]{d, buckets}, nil
}

func bucketsFor(config reclaim.Config) int {
	switch {
	case config.Eager:
		return 2
	case config.Capacity > 0:
		return config.Capacity
	case config.MaxBytes > 0:
		return int(min(defaultBuckets, config.MaxBytes/capBytesPerBucket+1))
	}
	return defaultBuckets
}

// Contains reports whether key is in the table.
func (h *Hash[K]) Contains(key K) bool {
	return h.contains(new(valoislist.Cursor), h.bucket(key), key)
}

// Add adds key and reports whether it was absent.
func (h *Hash[K]) Add(key K) (bool, error) {
	return h.add(new(valoislist.Cursor), h.bucket(key), key)
}

// Remove removes key and reports whether it was present.
func (h *Hash[K]) Remove(key K) bool {
	return h.remove(new(valoislist.Cursor), h.bucket(key), key)
}

func (h *Hash[K]) bucket(key K) *reclaim.Link {
	const goldenRatio = 0x9e3779b97f4a7c15 // Knuth's multiplicative hashing
	i, _ := bits.Mul64(keyBits(key)*goldenRatio, uint64(len(h.buckets)))
	return &h.buckets[i]
}

var stringSeed = maphash.MakeSeed()

// keyBits returns the same bits for keys that cmp.Compare holds equal.
func keyBits[K cmp.Ordered](key K) uint64 {
	switch v := reflect.ValueOf(key); {
	case v.CanUint():
		return v.Uint()
	case v.CanInt():
		return uint64(v.Int())
	case !v.CanFloat():
		return maphash.Comparable(stringSeed, key)
	case v.Float() == 0 || math.IsNaN(v.Float()):
		return 0
	default:
		// Round numbers differ only in high bits, which multiplying would lose.
		b := math.Float64bits(v.Float())
		return b ^ b>>32
	}
}
