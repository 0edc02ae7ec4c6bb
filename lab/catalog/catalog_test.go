package catalog_test

import (
	"fmt"
	"log"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/reclaim"
)

func Example() {
	list, err := catalog.FindStructure("list")
	if err != nil {
		log.Fatal(err)
	}
	mine := catalog.Structure{Name: "mine", Kind: catalog.QueueKind, New: catalog.Constructor(queue.New[uint64])}

	for _, pair := range catalog.Pairs([]catalog.Structure{list, mine}, catalog.SoundSchemes()) {
		fmt.Println(pair)
	}
	// Output:
	// list/refcount
	// list/leak
	// list/refcount-deferred
	// mine/refcount
	// mine/hazard
	// mine/hazard-fenced
	// mine/epoch
	// mine/leak
	// mine/refcount-deferred
}

func TestNamesAreUniqueAndFoundInAnyCase(t *testing.T) {
	seen := map[string]bool{"all": true, catalog.None().Name: true}
	check := func(name, summary, found string, err error) {
		require.NoError(t, err)
		assert.Equal(t, name, found)
		assert.Regexp(t, `^[a-z][a-z0-9+-]+$`, name)
		assert.NotEmpty(t, summary, name)
		assert.False(t, seen[name], "%s is taken", name)
		seen[name] = true
	}
	for _, s := range catalog.Structures() {
		found, err := catalog.FindStructure(" " + strings.ToUpper(s.Name))
		check(s.Name, s.Summary, found.Name, err)
	}
	for _, s := range catalog.Schemes() {
		found, err := catalog.FindScheme(strings.ToUpper(s.Name))
		check(s.Name, s.Summary, found.Name, err)
	}
	_, err := catalog.FindScheme("rcu")
	assert.ErrorContains(t, err, `unknown scheme "rcu"; valid names: refcount, hazard`)
}

func TestContainersComeBeforeClassics(t *testing.T) {
	all := catalog.Structures()
	classics := all[slices.IndexFunc(all, func(s catalog.Structure) bool { return s.Classic }):]
	assert.False(t, slices.ContainsFunc(classics, func(s catalog.Structure) bool { return !s.Classic }))
}

func TestEveryValidPairIsOfItsKindAndPassesOptionsOn(t *testing.T) {
	interfaces := map[catalog.Kind]any{
		catalog.QueueKind: (*catalog.Queue)(nil), catalog.StackKind: (*catalog.Stack)(nil),
		catalog.SetKind: (*catalog.Set)(nil), catalog.MapKind: (*catalog.Map)(nil), catalog.CacheKind: (*catalog.Cache)(nil),
	}
	mapped := offheap.MappedBytes()
	for _, pair := range catalog.ValidPairs() {
		opened := false
		instance, err := pair.New(func(c *reclaim.Config) { c.Opened = func(*reclaim.Domain) { opened = true } })
		require.NoError(t, err, pair)
		assert.Implements(t, interfaces[pair.Structure.Kind], instance, pair)
		assert.True(t, opened, pair)
		assert.Zero(t, instance.Len(), pair)
		assert.False(t, pair.Scheme.Broken, pair)
		assert.NoError(t, instance.Close(), pair)
	}
	assert.Equal(t, mapped, offheap.MappedBytes())
}

func TestAPairIsOnlyEverRefusedForItsScheme(t *testing.T) {
	for _, structure := range catalog.Structures() {
		assert.NotEmpty(t, catalog.Pairs([]catalog.Structure{structure}, catalog.SoundSchemes()), structure.Name)
		for _, scheme := range catalog.SoundSchemes() {
			pair := catalog.Pair{Structure: structure, Scheme: scheme}
			if err := pair.Check(); err != nil || structure.NoScheme {
				assert.ErrorIs(t, err, offheap.ErrScheme, pair)
			}
		}
	}
}

func TestAFailedConstructorReturnsNoContainer(t *testing.T) {
	instance, err := catalog.Constructor(queue.New[uint64])(offheap.WithMaxBytes(1))
	assert.ErrorIs(t, err, offheap.ErrFull)
	assert.True(t, instance == nil, "a nil pointer inside an interface")
}

func TestASchemeGoesByItsOwnName(t *testing.T) {
	for _, s := range catalog.Schemes() {
		assert.Equal(t, s.Name, s.Scheme.Traits().Name)
	}
}
