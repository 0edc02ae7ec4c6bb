package settings

import "fmt"

func Example() {
	for _, value := range []string{"", "0", " OFF\r", "never"} {
		fmt.Println(parse("OFFHEAP_HUGEPAGES", value))
	}
	// Output:
	// true <nil>
	// false <nil>
	// false <nil>
	// false offheap: the environment variable OFFHEAP_HUGEPAGES is "never"; want on or off
}
