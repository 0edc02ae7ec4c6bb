// Package settings reads the environment variables with which a user turns off a feature of the kernel. Each is read
// once, when it is first needed.
package settings

import (
	"cmp"
	"fmt"
	"os"
	"strings"
	"sync"
)

// A Switch is a feature that is on unless its variable says otherwise.
type Switch func() (on bool, err error)

// The features.
var (
	HugePages  = newSwitch("OFFHEAP_HUGEPAGES")
	Membarrier = newSwitch("OFFHEAP_MEMBARRIER")
)

func newSwitch(variable string) Switch {
	return sync.OnceValues(func() (bool, error) { return parse(variable, os.Getenv(variable)) })
}

func parse(variable, value string) (on bool, err error) {
	switch strings.ToLower(strings.TrimSpace(value)) {
	case "", "1", "on", "true", "yes":
		return true, nil
	case "0", "off", "false", "no":
		return false, nil
	}
	return false, fmt.Errorf("offheap: the environment variable %s is %q; want on or off", variable, value)
}

// IsOn reports false for a value that is not understood, since whoever set it cannot have wanted the default.
func (s Switch) IsOn() bool {
	on, _ := s()
	return on
}

// Check returns an error for a value that is not understood.
func Check() error {
	_, hugePages := HugePages()
	_, membarrier := Membarrier()
	return cmp.Or(hugePages, membarrier)
}
