package world

import (
	"time"
	_ "time/tzdata" // the host may have no zone files
)

// Zone returns a time zone that is known to exist.
func Zone(name string) *time.Location {
	zone, err := time.LoadLocation(name)
	if err != nil {
		panic(err)
	}
	return zone
}
