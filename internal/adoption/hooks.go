package adoption

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// Hooks are read, not run, since running them could call a provider or send mail.
var (
	addedRoute = regexp.MustCompile("routerAdd\\(\\s*[\"'`](\\w*)[\"'`]\\s*,\\s*[\"'`]([^\"'`$]*(?:\\{\\$\\})?)[\"'`]")
	setField   = regexp.MustCompile("\\.set\\(\\s*[\"'`](subscription_status|subscription_tier|current_period_end|cancel_at_period_end|stripe_subscription_id|digistore_\\w+_id)[\"'`]")
)

// SurveyHooks notes what the JavaScript in a folder does that billing does too. It returns the routes that it adds.
func SurveyHooks(dir string, plan *Plan) (patterns []string, err error) {
	files := os.DirFS(dir)
	err = fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && entry.Name() == "node_modules":
			return fs.SkipDir
		case entry.IsDir() || !slices.Contains([]string{".js", ".ts", ".cjs"}, filepath.Ext(name)):
			return nil
		}
		source, err := fs.ReadFile(files, name)
		for _, match := range addedRoute.FindAllSubmatch(source, -1) {
			patterns = append(patterns, strings.TrimSpace(strings.ToUpper(string(match[1]))+" "+string(match[2])))
		}
		for _, match := range setField.FindAllSubmatch(source, -1) {
			plan.Note(fmt.Sprintf("The hook %s sets %s. On a user, billing takes that as an admin's edit where it can, and otherwise ignores it and tells `doctor`.", name, match[1]))
		}
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return patterns, nil
	}
	return patterns, err
}
