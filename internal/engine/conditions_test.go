package engine_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	gotypes "go/types"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
)

// A condition may declare a variable, or test the error of a call. Any other assignment is easy to overlook there.
func TestNoAssignmentHidesInACondition(t *testing.T) {
	files := token.NewFileSet()
	err := filepath.WalkDir("../..", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == "node_modules" {
			return fs.SkipDir
		}
		// A released migration is never edited.
		if err != nil || filepath.Ext(name) != ".go" || strings.HasPrefix(entry.Name(), "1797724800_") {
			return err
		}
		file, err := parser.ParseFile(files, name, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			if hidesAssignment(node) {
				t.Errorf("%s: put the assignment on a line of its own", files.Position(node.Pos()))
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func hidesAssignment(node ast.Node) bool {
	var first ast.Stmt
	testsError := false
	switch statement := node.(type) {
	case *ast.IfStmt:
		first, testsError = statement.Init, strings.HasPrefix(gotypes.ExprString(statement.Cond), "err != nil")
	case *ast.SwitchStmt:
		first = statement.Init
	}
	assignment, isAssignment := first.(*ast.AssignStmt)
	if !isAssignment {
		return first != nil
	}
	_, isCall := assignment.Rhs[0].(*ast.CallExpr)
	setsError := isCall && len(assignment.Rhs) == 1 && gotypes.ExprString(assignment.Lhs[len(assignment.Lhs)-1]) == "err"
	return assignment.Tok != token.DEFINE && (!setsError || !testsError)
}
