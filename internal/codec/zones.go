package codec

// A stored time names its zone by a number, and the process keeps one Location for each number. Each call of
// time.LoadLocation returns a new Location, so zones are told apart by their rules, and not by their addresses.

import (
	"encoding/binary"
	"fmt"
	"hash/maphash"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/offheap/offheap/internal/memory"
)

// The first numbers.
const (
	noZone = iota // a time in UTC has a nil Location
	localZone
	utcZone
	unlisted
)

const (
	// mostZones is several times the number that the world has.
	mostZones = 4096
	// Parsed times can bring any number of fixed zones. Those that come once the list is this long stay unlisted.
	mostZonesForFixed = 1024
)

// A zoneList never changes. A new zone replaces it with a longer copy.
type zoneList struct {
	byNumber []*time.Location
	numbers  map[zoneRules]int
}

type zoneRules struct {
	name        string
	offset      int
	transitions string // empty for a fixed zone
}

var (
	zones      atomic.Pointer[zoneList]
	firstZones = [...]*time.Location{noZone: nil, localZone: time.Local, utcZone: time.UTC, unlisted: nil}

	// recentZones spares a Location that is used again the walk through its rules.
	recentZones [256]atomic.Pointer[numberedZone]
	recentSeed  = maphash.MakeSeed()
)

func init() { zones.Store(&zoneList{firstZones[:], map[zoneRules]int{}}) }

type numberedZone struct {
	zone   *time.Location
	number int
}

func numberOfZone(zone *time.Location) (int, error) {
	if number := slices.Index(firstZones[:], zone); number >= 0 {
		return number, nil
	}
	if name, offset, ok := FixedZone(zone); ok {
		return list(zone, zoneRules{name: name, offset: offset}, mostZonesForFixed), nil
	}
	recent := &recentZones[maphash.Comparable(recentSeed, zone)%uint64(len(recentZones))]
	if known := recent.Load(); known != nil && known.zone == zone {
		return known.number, nil
	}
	number := list(zone, zoneRules{name: zone.String(), transitions: transitionsOf(zone)}, mostZones)
	if number == unlisted {
		return number, fmt.Errorf("%w: the process has stored times in %d different zones, which is the limit", memory.ErrTooLarge, mostZones)
	}
	recent.Store(&numberedZone{zone, number})
	return number, nil
}

// FixedZone returns the arguments with which time.FixedZone would make a zone, if there are any.
func FixedZone(zone *time.Location) (name string, offset int, ok bool) {
	t := time.Unix(0, 0).In(zone)
	name, offset = t.Zone()
	start, end := t.ZoneBounds()
	return name, offset, start.IsZero() && end.IsZero() && name == zone.String()
}

// transitionsOf returns each change of a zone up to some years ahead. By then it follows a yearly rule.
func transitionsOf(zone *time.Location) string {
	const lastYear = 2050
	var all []byte
	for t := (time.Time{}).In(zone); t.Year() <= lastYear; {
		name, offset := t.Zone()
		all = append(binary.AppendVarint(binary.AppendVarint(all, t.Unix()), int64(offset)), name...)
		switch _, end := t.ZoneBounds(); {
		case end.IsZero():
			return string(all)
		case end.After(t):
			t = end
		default: // under a yearly rule, ZoneBounds ends a leap year a day early
			t = t.Add(24 * time.Hour)
		}
	}
	return string(all)
}

// list returns the number of a zone, and gives it one unless there are so many already.
func list(zone *time.Location, rules zoneRules, most int) int {
	for {
		old := zones.Load()
		if number, ok := old.numbers[rules]; ok {
			return number
		} else if len(old.byNumber) >= most {
			return unlisted
		}
		longer := &zoneList{append(slices.Clip(old.byNumber), zone), maps.Clone(old.numbers)}
		longer.numbers[rules] = len(old.byNumber)
		zones.CompareAndSwap(old, longer)
	}
}
