//go:build offheap_long

package tests

import "testing"

func TestEveryPairForStudyIsLinearizable(t *testing.T) { requireLinearizable(t, true) }
