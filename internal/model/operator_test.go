package model

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestTheTableOfOperatorsIsInOrder(t *testing.T) {
	for i, o := range operators {
		if int(o.op) != i {
			t.Errorf("line %d of the table is for operator %d", i, o.op)
		}
	}
}

// The linter takes a default branch for the handling of every operator, also of
// one that is added later.
func TestNoSwitchOnAnOperatorHasADefault(t *testing.T) {
	files, switches := token.NewFileSet(), 0
	err := filepath.WalkDir(filepath.Join("..", ".."), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			if s, ok := node.(*ast.SwitchStmt); ok && slices.ContainsFunc(s.Body.List, namesAnOperator) {
				switches++
				if slices.ContainsFunc(s.Body.List, isDefault) {
					t.Errorf("%s: list the other operators in place of default", files.Position(s.Pos()))
				}
			}
		}
		return nil
	})
	if err != nil || switches == 0 {
		t.Errorf("found %d switches, and the error %v", switches, err)
	}
}

var operatorName = regexp.MustCompile(`^Op[A-Z]`)

func namesAnOperator(clause ast.Stmt) bool {
	return slices.ContainsFunc(clause.(*ast.CaseClause).List, func(e ast.Expr) bool {
		name, ok := e.(*ast.SelectorExpr)
		if !ok {
			return false
		}
		from, ok := name.X.(*ast.Ident)
		return ok && from.Name == "model" && operatorName.MatchString(name.Sel.Name)
	})
}

func isDefault(clause ast.Stmt) bool { return clause.(*ast.CaseClause).List == nil }
