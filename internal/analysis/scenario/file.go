package scenario

import (
	"context"
	"path/filepath"
	"strings"

	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/lazy"
	"github.com/coverstory/coverstory/internal/write/store"
)

// The key that marks a scenario file, and the version of the format that it gives.
const (
	versionKey = "coverstory-test"
	version    = "1"
)

var usualName = lazy.Regexp(`(?i)^(.+)\.test(\.ya?ml)$`)

// Find returns the scenario files below a folder.
func Find(ctx context.Context, folder string, opts spec.Options) ([]string, error) {
	var paths []string
	for path, err := range spec.YAMLFiles(ctx, folder) {
		found := false
		if err == nil {
			found, err = isFile(path, opts)
		}
		if err != nil {
			return nil, err
		}
		if found {
			paths = append(paths, path)
		}
	}
	return paths, nil
}

// isFile reports whether a YAML file is meant to hold scenarios, even if it is broken. It
// is when it has our key, or is called NAME.test.yaml and lies beside the spec NAME.yaml.
func isFile(path string, opts spec.Options) (bool, error) {
	if marked, err := spec.HasKey(path, versionKey, opts); marked || err != nil {
		return marked, err
	}
	usual, ok := usualSpec(path)
	if !ok {
		return false, nil
	}
	besideSpec, _ := spec.IsSpec(filepath.Join(filepath.Dir(path), usual), opts) // one that is missing is no spec
	return besideSpec, nil
}

func usualSpec(path string) (string, bool) {
	parts := usualName().FindStringSubmatch(filepath.Base(path))
	if parts == nil {
		return "", false
	}
	return parts[1] + parts[2], true
}

// Load reads a scenario file and its spec.
func Load(ctx context.Context, path string, opts spec.Options) (*File, error) {
	file, err := yamlfile.Read(ctx, path, opts.Limits)
	if err != nil {
		return nil, err
	}
	file.RefuseMisread()
	fields, name, ok := readHead(file)
	if !ok {
		return nil, file.Err()
	}
	read, err := store.Read(ctx, filepath.Join(filepath.Dir(path), name), opts)
	if err != nil {
		file.Report(err)
		return nil, file.Err()
	}
	scenarios := readScenarios(fields["scenarios"], read.DB, opts.Limits)
	if err := file.Err(); err != nil {
		return nil, err
	}
	return &File{read.DB, scenarios}, nil
}

// readHead returns the top-level keys and the name of the spec, or records a mistake.
func readHead(file *yamlfile.File) (fields yamlfile.Fields, name string, ok bool) {
	for key := range file.Root.Pairs() {
		if key.Value == "coverstory" {
			key.Mistake("this is a spec, not a scenario file").
				Hint(`give its folder, or the scenario file beside it, which starts with "` + versionKey + ": " + version + `"`)
			return nil, "", false
		}
	}
	fields, ok = file.Root.Fields(versionKey, "spec", "scenarios")
	if !ok || !file.Root.Require(fields, versionKey, "scenarios") {
		return nil, "", false
	}
	given, ok := fields[versionKey].Text()
	if ok && given != version {
		fields[versionKey].Mistake("this coverstory does not read scenario files of version %s", given).
			Hint(`write "` + versionKey + ": " + version + `", or install a newer release`)
	}
	if given != version {
		return nil, "", false
	}
	name, ok = specName(file, fields["spec"])
	return fields, name, ok
}

// specName allows no path, so that a scenario file from a stranger can reach no more
// than a spec in its place could.
func specName(file *yamlfile.File, n yamlfile.Node) (string, bool) {
	if n.Kind == yamlfile.Absent {
		name, ok := usualSpec(file.Name)
		if !ok {
			file.Root.Mistake("no spec is named").Hint(`add "spec: NAME.yaml", or call this file NAME.test.yaml`)
		}
		return name, ok
	}
	if !n.HasText() {
		return "", false
	}
	name := strings.TrimPrefix(n.Value, "./")
	if strings.ContainsAny(name, `/\`) || !filepath.IsLocal(name) {
		n.Mistake("%s is not a file in this folder", name).Hint("keep the scenarios beside the spec, or beside a small spec that includes it")
		return "", false
	}
	return name, true
}
