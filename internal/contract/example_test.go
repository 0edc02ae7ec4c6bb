package contract_test

import (
	"fmt"

	"github.com/offheap/offheap/internal/contract"
)

func Example() {
	fmt.Println(contract.RetireOnce.Broken(7, "it retires %s twice"))
	// Output: reclaim: rule 4 (discard or retire each node, once) is broken at contract/example_test.go:10: it retires node #7 twice
}
