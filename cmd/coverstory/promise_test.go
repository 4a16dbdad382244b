package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/benchmark/gen"
	"github.com/coverstory/coverstory/internal/benchmark/measure"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/write/journal"
)

// A program written against a release works in all later ones. So each list in
// testdata/promises only ever grows: -update adds lines, and never removes one.
func keepPromise(t *testing.T, name string, now []string) {
	t.Helper()
	path := filepath.Join("testdata", "promises", name)
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	for _, line := range promised {
		if !slices.Contains(now, line) {
			t.Errorf("%s: this was released, and is gone or changed: %s", path, line)
		}
	}
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, now))))
	if *update {
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, line := range all {
		if !slices.Contains(promised, line) {
			t.Errorf("%s: this is new; if it is to stay for ever, run the test with -update: %s", path, line)
		}
	}
}

func TestPromisedCommandsAndFlags(t *testing.T) {
	lines := []string{fmt.Sprintf("exit codes: secure %d, finding %d, bad input %d, no verdict %d", exitSecure, exitFinding, exitBadInput, exitNoVerdict)}
	for _, name := range limitNames("") {
		lines = append(lines, "coverstory --limit "+name)
	}
	var visit func(cmd *cobra.Command)
	visit = func(cmd *cobra.Command) {
		lines = append(lines, cmd.CommandPath())
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			flag := cmd.CommandPath() + " --" + f.Name
			lines = append(lines, fmt.Sprintf("%s takes %s, default %q", flag, f.Value.Type(), f.DefValue))
			if f.Shorthand != "" {
				lines = append(lines, flag+" is -"+f.Shorthand)
			}
			if completion, ok := cmd.GetFlagCompletionFunc(f.Name); ok && f.Value.Type() == "WORD" {
				words, _ := completion(cmd, nil, "")
				for _, word := range words {
					lines = append(lines, flag+" "+word)
				}
			}
		})
		for _, sub := range cmd.Commands() {
			if !sub.Hidden {
				visit(sub)
			}
		}
	}
	visit(newRoot(newSession(nil, nil, nil)))
	keepPromise(t, "commands.txt", lines)
}

func TestPromisedJSONFields(t *testing.T) {
	var lines []string
	for path, root := range map[string]reflect.Type{
		"check":            reflect.TypeFor[report.Run](),
		"view":             reflect.TypeFor[result.View](),
		"query":            reflect.TypeFor[result.Answer](),
		"repair":           reflect.TypeFor[result.Repair](),
		"apply":            reflect.TypeFor[result.Apply](),
		"suggest":          reflect.TypeFor[result.Suggestion](),
		"explain":          reflect.TypeFor[result.Explanation](),
		"log":              reflect.TypeFor[journal.View](),
		"diff":             reflect.TypeFor[result.Diff](),
		"test":             reflect.TypeFor[result.TestRun](),
		"deduce":           reflect.TypeFor[result.Cells](),
		"prove":            reflect.TypeFor[result.Proof](),
		"prove of several": reflect.TypeFor[report.ProofRun](),
		"audit":            reflect.TypeFor[result.Audit](),
		"undo and decide":  reflect.TypeFor[result.Amendment](),
		"gen":              reflect.TypeFor[gen.Answer](),
		"bench.results[]":  reflect.TypeFor[measure.Point](),
	} {
		lines = append(lines, jsonFields(path, root)...)
	}
	keepPromise(t, "json.txt", lines)
}

func jsonFields(path string, t reflect.Type) (lines []string) {
	switch {
	case reflect.PointerTo(t).Implements(reflect.TypeFor[json.Marshaler]()):
		return []string{path + " " + t.Name()}
	case t.Kind() == reflect.Pointer:
		return jsonFields(path, t.Elem())
	case t.Kind() == reflect.Slice:
		return jsonFields(path+"[]", t.Elem())
	case t.Kind() != reflect.Struct:
		return []string{path + " " + strings.TrimRight(t.Kind().String(), "1234568")}
	}
	for f := range t.Fields() {
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		switch {
		case name == "-" || !f.IsExported() && !f.Anonymous:
		case name == "" && f.Anonymous:
			lines = append(lines, jsonFields(path, f.Type)...)
		default:
			name = path + "." + cmp.Or(name, f.Name)
			if lines = append(lines, jsonFields(name, f.Type)...); options == "" {
				lines = append(lines, name+" is always there")
			}
		}
	}
	return lines
}

func TestPromisedGoAPI(t *testing.T) {
	var lines []string
	for _, folder := range []string{".", "mus", "giniback", "z3backend"} {
		paths, _ := filepath.Glob(filepath.Join("..", "..", folder, "*.go")) // the pattern is valid
		for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
			if err != nil {
				t.Fatal(err)
			}
			ast.FileExports(file)
			for _, line := range declarations(file) {
				lines = append(lines, file.Name.Name+": "+line)
			}
		}
	}
	keepPromise(t, "go-api.txt", lines)
}

// declarations lists a file's declarations, with a line for each field of a struct.
// An interface is one line, since a new method would break those who implement it.
func declarations(file *ast.File) (lines []string) {
	ast.Inspect(file, func(node ast.Node) bool {
		if signature, ok := node.(*ast.FuncType); ok {
			dropNames(signature.Params)
			dropNames(signature.Results)
		}
		return true
	})
	ast.Inspect(file, func(node ast.Node) bool {
		switch d := node.(type) {
		case *ast.FuncDecl:
			owner := ""
			if d.Recv != nil {
				owner = types.ExprString(d.Recv.List[0].Type) + "."
			}
			if owner == "" || token.IsExported(strings.TrimPrefix(owner, "*")) {
				lines = append(lines, owner+d.Name.Name+" "+types.ExprString(d.Type))
			}
		case *ast.TypeSpec:
			lines = append(lines, typeLines(d)...)
		case *ast.GenDecl:
			lines = append(lines, valueLines(d)...)
			return true
		case *ast.File:
			return true
		}
		return false
	})
	return lines
}

func dropNames(list *ast.FieldList) {
	if list == nil {
		return
	}
	var fields []*ast.Field
	for _, f := range list.List {
		fields = append(fields, slices.Repeat([]*ast.Field{{Type: f.Type}}, max(1, len(f.Names)))...)
	}
	list.List = fields
}

func typeLines(d *ast.TypeSpec) []string {
	fields, ok := d.Type.(*ast.StructType)
	if !ok {
		return []string{d.Name.Name + " " + types.ExprString(d.Type)}
	}
	lines := []string{d.Name.Name + " struct"}
	for _, f := range fields.Fields.List {
		if f.Names == nil {
			lines = append(lines, d.Name.Name+" embeds "+types.ExprString(f.Type))
		}
		for _, name := range f.Names {
			lines = append(lines, d.Name.Name+"."+name.Name+" "+types.ExprString(f.Type))
		}
	}
	return lines
}

func valueLines(d *ast.GenDecl) (lines []string) {
	for place, spec := range d.Specs {
		values, ok := spec.(*ast.ValueSpec)
		if !ok {
			continue
		}
		for i, name := range values.Names {
			line := name.Name + " " + d.Tok.String()
			if d.Tok == token.CONST && i < len(values.Values) {
				line += " = " + types.ExprString(values.Values[i])
			} else if d.Tok == token.CONST {
				line += fmt.Sprint(" number ", place)
			}
			lines = append(lines, line)
		}
	}
	return lines
}
