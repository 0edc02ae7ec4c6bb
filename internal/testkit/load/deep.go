package load

import "os"

// Deep reports whether OFFHEAP_TEST_DEEP is set. The explorer's tests then give every scheme and structure their full bound
// on preemptions, which takes about three times as long.
func Deep() bool { return os.Getenv("OFFHEAP_TEST_DEEP") != "" }
