package cache

import (
	"time"

	"github.com/offheap/offheap/internal/machine/step"
)

// An expiry is the word of a record that has its deadline, which Touch changes in place.
//
//	| deadline 63 | frozen |
//
// Whoever acts on a deadline freezes it first: to copy the record, to replace it in Compute, or to treat it as expired.
// Touch does not change a frozen deadline, but writes a new record. So no Touch is lost, and none revives an entry.
type expiry int64

const frozen expiry = 1

func expiryAt(deadline time.Duration) expiry { return expiry(deadline) << 1 }
func (e expiry) deadline() time.Duration     { return time.Duration(e >> 1) }

// The methods below are for a record that expires, unless they say otherwise.

func (r record) expiryWord() *uint64 { return r.word(r.shape().keyAt/wordSize - 1) }
func (r record) expiry() expiry      { return expiry(step.Load(r.expiryWord())) }

func (r record) swapExpiry(old, next expiry) bool {
	return old == next || step.CompareAndSwap(r.expiryWord(), uint64(old), uint64(next))
}

// deadline is for any record.
func (r record) deadline() time.Duration {
	if !r.expires() {
		return never
	}
	return r.expiry().deadline()
}

// freezeIf freezes the deadline if that is wanted, and returns it.
func (r record) freezeIf(wanted func(deadline time.Duration) bool) (deadline time.Duration, isFrozen bool) {
	for {
		if e := r.expiry(); !wanted(e.deadline()) {
			return e.deadline(), false
		} else if r.swapExpiry(e, e|frozen) {
			return e.deadline(), true
		}
	}
}

func (r record) freezeDeadline() time.Duration {
	deadline, _ := r.freezeIf(func(time.Duration) bool { return true })
	return deadline
}

func (r record) isExpiredAt(now time.Duration) bool {
	_, expired := r.freezeIf(func(deadline time.Duration) bool { return deadline <= now })
	return expired
}

// keepsDeadline reports whether any record has some deadline, and makes sure that it stays so.
func (r record) keepsDeadline(expected time.Duration) bool {
	if !r.expires() {
		return expected == never
	}
	_, same := r.freezeIf(func(deadline time.Duration) bool { return deadline == expected })
	return same
}

// setDeadline is for any record. It reports false if the record has no deadline that can be changed.
func (r record) setDeadline(deadline time.Duration) bool {
	if !r.expires() {
		return deadline == never
	}
	for {
		if e := r.expiry(); e&frozen != 0 {
			return false
		} else if r.swapExpiry(e, expiryAt(deadline)) {
			return true
		}
	}
}
