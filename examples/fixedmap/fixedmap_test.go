package fixedmap_test

import (
	"errors"
	"fmt"
	"log"
	"testing"
	"time"

	"github.com/offheap/offheap/examples/fixedmap"
	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
)

var structure = catalog.Structure{
	Name:    "fixedmap",
	Summary: "a table of fixed size",
	Kind:    catalog.MapKind,
	New:     catalog.Constructor(fixedmap.New[uint64]),
}

var pairs = catalog.Pairs([]catalog.Structure{structure}, catalog.SoundSchemes())

func TestStress(t *testing.T) {
	if _, err := lab.Stress(t.Context(), lab.StressSettings{Duration: 500 * time.Millisecond}, pairs...); err != nil {
		t.Fatal(err)
	}
}

// Run it with: go test -tags offheap_sim
func TestExplore(t *testing.T) {
	settings := lab.ExploreDefaults()
	settings.Generated /= 30         // to save some seconds in every run of the tests
	for _, pair := range pairs[:2] { // refcount and hazard
		if _, err := lab.Explore(t.Context(), pair, settings); errors.Is(err, lab.ErrNoExplorer) {
			t.Skip(err)
		} else if err != nil {
			t.Fatal(err)
		}
	}
}

// A scheme that frees at once must fail, or the scenarios miss this structure's races.
func TestExploreUnderABrokenScheme(t *testing.T) {
	naive, err := catalog.FindScheme("naive")
	if err != nil {
		t.Fatal(err)
	}
	_, err = lab.Explore(t.Context(), catalog.Pair{Structure: structure, Scheme: naive}, lab.ExploreDefaults())
	if errors.Is(err, lab.ErrNoExplorer) {
		t.Skip(err)
	}
	violation, ok := errors.AsType[*lab.Violation](err)
	if !ok {
		t.Fatalf("want a violation, got %v", err)
	}
	t.Log(violation)
}

func TestCompare(t *testing.T) {
	hashmap, err := catalog.FindStructure("hashmap")
	if err != nil {
		t.Fatal(err)
	}
	both := catalog.Pairs([]catalog.Structure{structure, hashmap}, catalog.SoundSchemes())
	report, err := lab.Compare(t.Context(), lab.Comparison{
		Pairs:      both,
		Size:       100,
		Goroutines: []int{2},
		Duration:   5 * time.Millisecond,
		Rounds:     3,
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Log("\n", report)
	if len(report.Results) != len(both) {
		t.Errorf("%d results for %d pairs", len(report.Results), len(both))
	}
}

func Example() {
	m, err := fixedmap.New[string]()
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()
	fmt.Println(m.LoadOrStore(7, "seven"))
	fmt.Println(m.Swap(7, "VII"))
	fmt.Println(m.LoadAndDelete(7))
	// Output:
	// seven false <nil>
	// seven true <nil>
	// VII true
}
