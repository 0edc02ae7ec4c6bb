package codec

import (
	"fmt"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/stretchr/testify/require"
)

func zoneNamed(t *testing.T, name string) *time.Location {
	zone, err := time.LoadLocation(name)
	require.NoError(t, err)
	return zone
}

func TestATimeKeepsItsZonesRules(t *testing.T) {
	require.True(t, timeIsAsKnown, "time.Time has a new layout")
	const layout = time.RFC3339Nano + " -07:00:00 MST"
	for _, name := range []string{"Europe/Berlin", "America/New_York", "Europe/London", "Australia/Lord_Howe", "Etc/GMT+5", "UTC", "Local"} {
		zone := zoneNamed(t, name)
		for _, v := range []time.Time{time.Date(2026, 3, 28, 9, 0, 0, 0, zone), time.Time{}.In(zone)} {
			got := roundTrip(t, v)
			require.Equal(t, name, got.Location().String())
			for _, days := range []int{0, 1, 200} {
				require.Equal(t, v.AddDate(0, 0, days).Format(layout), got.AddDate(0, 0, days).Format(layout))
			}
			requireEquality(t, true, v, got)
		}
	}
	for _, v := range []time.Time{{}, time.Now(), time.Now().UTC()} {
		require.True(t, v == roundTrip(t, v))
	}
}

func TestZonesDoNotPileUp(t *testing.T) {
	defer zones.Store(zones.Load())
	defer func() {
		for i := range recentZones {
			recentZones[i].Store(nil)
		}
	}()
	before := len(zones.Load().byNumber)
	for range 20 {
		roundTrip(t, time.Now().In(zoneNamed(t, "Asia/Tehran")))
	}
	require.Len(t, zones.Load().byNumber, before+1)

	for offset := range mostZonesForFixed + 50 {
		v := time.Unix(7, 0).In(time.FixedZone(fmt.Sprint("Z", offset), -offset))
		require.Equal(t, v, roundTrip(t, v))
	}
	require.Len(t, zones.Load().byNumber, mostZonesForFixed)
	require.Equal(t, "Asia/Tokyo", roundTrip(t, time.Now().In(zoneNamed(t, "Asia/Tokyo"))).Location().String())
}

func TestATimeAsAMapKeyComesBackAsTheSameKeyOrIsRefused(t *testing.T) {
	now := time.Now()
	p, room := encode(t, map[time.Time]int{now: 1, now.UTC(): 2}, 0)
	require.Equal(t, []int{1, 2}, []int{Load(p, room)[now], Load(p, room)[now.UTC()]})
	_, err := Measure(p, map[time.Time]int{now.In(zoneNamed(t, "Europe/Berlin")): 1})
	require.ErrorContains(t, err, "must be in UTC or Local")
}
