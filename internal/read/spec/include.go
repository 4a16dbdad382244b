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
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A fileReference is where a file was named, and how to report there that it cannot be read.
type fileReference struct {
	pos    diag.Pos
	report func(error)
}

// path reads the path of a file that a document names.
func (l *loader) path(d *document, n yamlfile.Node) (string, fileReference, bool) {
	if !n.HasText() {
		return "", fileReference{}, false
	}
	if l.confine == nil {
		n.Mistake("a spec that is not a file cannot name one").Hint("save the spec, or write the content into it")
		return "", fileReference{}, false
	}
	path, err := l.confine.resolve(d.path, n.Value, n.Pos())
	d.file.Report(err)
	return path, fileReference{n.Pos(), d.file.Report}, err == nil
}

// open checks that the file at a path, which was named at pos, may be read, and locates its content.
func (l *loader) open(path string, pos diag.Pos) (File, error) {
	file, err := l.confine.admit(path, pos)
	if err != nil {
		return file, err
	}
	file.source = l.locate(path)
	if file.source != path {
		file.info, err = os.Stat(file.source)
	}
	return file, err
}

func (f File) same(other File) bool { return f.real == other.real && f.IsTable == other.IsTable }

// include reads a file and all that it includes, and reports whether it could.
// The chain holds the files that lead to it.
func (l *loader) include(ctx context.Context, path string, ref fileReference, chain []File) bool {
	file, err := l.open(path, ref.pos)
	switch start := slices.IndexFunc(chain, file.same); {
	case err != nil:
	case start >= 0:
		ref.report(cycle(ref.pos, append(slices.Clone(chain[start:]), file)))
		return true
	case slices.ContainsFunc(l.files, file.same):
		return true
	case len(chain) > l.reader.limits.Of(limit.IncludeDepth):
		err = l.reader.limits.Exceeded(limit.IncludeDepth, ref.pos.String())
	}
	if err != nil {
		ref.report(err)
		return false
	}
	data, err := l.confine.read(file, ref.pos)
	if err != nil {
		ref.report(err)
		return false
	}
	file.digest = maphash.Bytes(digestSeed, data)
	return l.parse(ctx, file, data, chain)
}

// parse does the work of include once the file has been read.
func (l *loader) parse(ctx context.Context, file File, data []byte, chain []File) bool {
	l.files = append(l.files, file)
	parsed, err := yamlfile.Parse(ctx, file.Name, data, l.reader.limits)
	if err != nil {
		l.report(err)
		return false
	}
	for key := range parsed.Root.Pairs() {
		if key.Value == "transactions" {
			key.Mistake("a spec holds no transactions").Hint("keep them in a file of their own, and name it last: coverstory apply SPEC TRANSACTIONS")
			l.documents = append(l.documents, &document{file: parsed})
			return false
		}
	}
	d := &document{file: parsed, path: file.Path}
	d.sections, _ = d.file.Root.Fields(Keys...)
	complete := versionKnown(d.sections["coverstory"]) && d.file.Root.Kind == yamlfile.Mapping && l.includeAll(ctx, d, append(chain, file))
	l.documents = append(l.documents, d)
	return complete
}

func (l *loader) includeAll(ctx context.Context, d *document, chain []File) bool {
	list := d.sections["include"]
	complete := list.Kind == yamlfile.List || list.IsEmpty()
	for entry := range list.Items() {
		path, ref, ok := l.path(d, entry)
		complete = ok && l.include(ctx, path, ref, chain) && complete
	}
	return complete
}

func cycle(pos diag.Pos, files []File) error {
	names := lists.Map(files, func(f File) string { return f.Name })
	return diag.New(pos, "a file includes itself: %s", strings.Join(names, " -> ")).Hint("remove one of these includes")
}

// versionKnown records a mistake unless n is absent or gives our format version.
func versionKnown(n yamlfile.Node) bool {
	if text, ok := n.Text(); ok && text != version {
		n.Mistake("this coverstory does not read format version %s", text).Hint(`write "coverstory: ` + version + `", or install a newer release`)
	}
	return n.Kind == yamlfile.Absent || n.Value == version
}
