package routes

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// Only a server knows the app's routes, so it stores what it has yielded for the commands.
const yieldedParam = "routes.yielded"

// Remember stores which routes were left to the app.
func Remember(app core.App, yielded []Overlap) error {
	if slices.Equal(Yielded(app), yielded) {
		return nil
	}
	text, err := json.Marshal(yielded)
	if err != nil {
		return err
	}
	return store.SetParam(app, yieldedParam, string(text))
}

// Yielded gives what was last stored. If that cannot be read, there are none.
func Yielded(app core.App) (yielded []Overlap) {
	text, _ := store.Param[string](app, yieldedParam)
	_ = json.Unmarshal([]byte(text), &yielded)
	return yielded
}

// PathFor gives the path at which a route of billing answers.
func PathFor(app core.App, path string) string {
	if slices.ContainsFunc(Yielded(app), func(o Overlap) bool { return strings.HasSuffix(o.Ours, " "+path) }) {
		return reserved(path)
	}
	return path
}

func reserved(path string) string { return strings.Replace(path, "/api", Reserved, 1) }

// String says what became of the route.
func (o Overlap) String() string {
	return fmt.Sprintf("The app's route %s stays, so billing's %s answers only as %s.", o.Theirs, o.Ours, reserved(o.Ours))
}

// Preview gives the routes that would yield to these patterns.
func Preview(app core.App, patterns []string) []Overlap {
	guest := beside(patterns)
	guest.Mount(app, new(Group))
	return guest.Yielded
}
