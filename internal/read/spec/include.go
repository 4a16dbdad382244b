package spec

import (
	"context"
	"hash/maphash"
	"os"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A mention is where a file was named, and the way to record that it cannot be read.
type mention struct {
	pos    diag.Pos
	report func(error)
}

// path reads the path of a file that a document names.
func (l *loader) path(d *document, n yamlfile.Node) (string, mention, bool) {
	if !n.HasText() {
		return "", mention{}, false
	}
	if l.confine == nil {
		n.Mistake("a spec that is not a file cannot name one").Hint("save the spec, or write the content into it")
		return "", mention{}, false
	}
	path, err := l.confine.resolve(d.path, n.Value, n.Pos())
	d.Report(err)
	return path, mention{n.Pos(), d.Report}, err == nil
}

// open admits the file at a path, which was named at pos, and finds its content.
func (l *loader) open(path string, pos diag.Pos) (File, error) {
	file, err := l.confine.admit(path, pos)
	if err != nil {
		return file, err
	}
	if file.source = l.locate(path); file.source != path {
		file.info, err = os.Stat(file.source)
	}
	return file, err
}

func (f File) same(other File) bool { return f.real == other.real && f.IsTable == other.IsTable }

// include reads a file and all that it includes, and reports whether it could.
// The chain holds the files that lead to it.
func (l *loader) include(ctx context.Context, path string, named mention, chain []File) bool {
	file, err := l.open(path, named.pos)
	switch start := slices.IndexFunc(chain, file.same); {
	case err != nil:
	case start >= 0:
		named.report(cycle(named.pos, append(slices.Clone(chain[start:]), file)))
		return true
	case slices.ContainsFunc(l.files, file.same):
		return true
	case len(chain) > l.limits.Of(limit.IncludeDepth):
		err = l.limits.Exceeded(limit.IncludeDepth, named.pos.String())
	}
	if err != nil {
		named.report(err)
		return false
	}
	data, err := os.ReadFile(file.source)
	if err != nil {
		named.report(yamlfile.Unreadable(named.pos, path, err))
		return false
	}
	file.digest = maphash.Bytes(digestSeed, data)
	return l.parse(ctx, file, data, chain)
}

// parse is include, given the file's content.
func (l *loader) parse(ctx context.Context, file File, data []byte, chain []File) bool {
	l.files = append(l.files, file)
	parsed, err := yamlfile.Parse(ctx, file.Name, data, l.limits)
	if err != nil {
		l.report(err)
		return false
	}
	for key := range parsed.Root.Pairs() {
		if key.Value == "transactions" {
			key.Mistake("a spec holds no transactions").Hint("keep them in a file of their own, and name it last: coverstory apply SPEC TRANSACTIONS")
			l.documents = append(l.documents, &document{File: parsed})
			return false
		}
	}
	d := &document{File: parsed, path: file.Path}
	d.sections, _ = d.Root.Fields(Keys...)
	whole := versionKnown(d.sections["coverstory"]) && d.Root.Kind == yamlfile.Mapping && l.includeAll(ctx, d, append(chain, file))
	l.documents = append(l.documents, d)
	return whole
}

func (l *loader) includeAll(ctx context.Context, d *document, chain []File) bool {
	list := d.sections["include"]
	whole := list.Kind == yamlfile.List || list.IsEmpty()
	for entry := range list.Items() {
		path, named, ok := l.path(d, entry)
		whole = ok && l.include(ctx, path, named, chain) && whole
	}
	return whole
}

func cycle(pos diag.Pos, files []File) error {
	names := make([]string, len(files))
	for i, f := range files {
		names[i] = f.Name
	}
	return diag.New(pos, "a file includes itself: %s", strings.Join(names, " -> ")).Hint("remove one of these includes")
}

// versionKnown records a mistake unless n is absent or gives our format version.
func versionKnown(n yamlfile.Node) bool {
	if text, ok := n.Text(); ok && text != version {
		n.Mistake("this coverstory does not read format version %s", text).Hint(`write "coverstory: ` + version + `", or install a newer release`)
	}
	return n.Kind == yamlfile.Absent || n.Value == version
}
