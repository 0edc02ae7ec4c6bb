package snapshot

import (
	"encoding/binary"
	"time"

	"github.com/offheap/offheap/internal/codec"
)

// The kinds of zone. The numbers are part of the format.
const (
	utcZone = iota
	localZone
	fixedZone
	namedZone
)

func appendTime(to []byte, t time.Time) []byte {
	to = binary.AppendUvarint(binary.AppendVarint(to, t.Unix()), uint64(t.Nanosecond()))
	zone := t.Location()
	switch zone {
	case time.UTC:
		return append(to, utcZone)
	case time.Local:
		return append(to, localZone)
	}
	abbreviation, offset := t.Zone()
	appendOffset := func(kind byte) []byte {
		return appendString(binary.AppendVarint(append(to, kind), int64(offset)), abbreviation)
	}
	if _, _, isFixed := codec.FixedZone(zone); isFixed {
		return appendOffset(fixedZone)
	}
	return appendString(appendOffset(namedZone), zone.String())
}

type storedTime struct {
	instant            time.Time
	kind               byte
	offset             int
	abbreviation, name []byte
}

func (in *input) storedTime() (t storedTime) {
	seconds := in.varint()
	t.instant = time.Unix(seconds, int64(in.number(1e9-1)))
	if t.kind = in.byte(); t.kind > namedZone {
		in.fail("there is no zone of the kind %d", t.kind)
	}
	if t.kind >= fixedZone {
		t.offset, t.abbreviation = int(in.varint()), in.text()
	}
	if t.kind == namedZone {
		t.name = in.text()
	}
	return t
}

// A zoneCache has the zones that one load has looked for by name. A zone that this machine lacks is nil.
type zoneCache map[string]*time.Location

// timeOf keeps a time's offset in any case. It gets its zone's rules only if those agree.
func (c *zoneCache) timeOf(t storedTime) time.Time {
	switch t.kind {
	case utcZone:
		return t.instant.UTC()
	case localZone:
		return t.instant
	case namedZone:
		if zone := c.find(t.name); zone != nil {
			if _, offset := t.instant.In(zone).Zone(); offset == t.offset {
				return t.instant.In(zone)
			}
		}
	}
	return t.instant.In(time.FixedZone(string(t.abbreviation), t.offset))
}

func (c *zoneCache) find(name []byte) *time.Location {
	const mostZones, longestName = 1024, 255 // each new name costs a search of the file system
	zone, known := (*c)[string(name)]
	if !known && len(*c) < mostZones && len(name) <= longestName {
		if *c == nil {
			*c = zoneCache{}
		}
		zone, _ = time.LoadLocation(string(name))
		(*c)[string(name)] = zone
	}
	return zone
}
