package engine_test

import (
	"go/build"
	"slices"
	"strings"
	"testing"
)

// Each of these may import only those before it.
var layers = []string{"billing/provider", "internal/engine/rules", "internal/engine/inbox", "internal/engine/accounts",
	"internal/engine/limits", "internal/engine/sales", "internal/engine/reports", "internal/engine", "billing", "hooks"}

func importsOf(t *testing.T, dir string) []string {
	pkg, err := build.ImportDir("../../"+dir, 0)
	if err != nil {
		t.Fatal(err)
	}
	for i, path := range pkg.Imports {
		pkg.Imports[i] = strings.TrimPrefix(path, "github.com/pockettill/pockettill/")
	}
	return pkg.Imports
}

func TestImportsRunOneWay(t *testing.T) {
	barred := map[string][]string{}
	for i, layer := range layers {
		barred[layer] = layers[i:]
	}
	for _, adapter := range []string{"billing/stripe", "billing/digistore24", "billing/payplus", "billing/polar", "billing/provider/providertest"} {
		barred[adapter] = layers[1:]
	}
	barred["internal/engine/inbox"] = layers
	barred["internal/engine/rules"] = slices.Concat(layers[1:], []string{"internal/store", "github.com/pocketbase/pocketbase/core"})
	for dir, forbidden := range barred {
		for _, path := range importsOf(t, dir) {
			if slices.Contains(forbidden, path) {
				t.Errorf("%s imports %s", dir, path)
			}
		}
	}
}
