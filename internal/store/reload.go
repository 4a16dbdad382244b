package store

import (
	"context"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/coverstory/coverstory/internal/formula"
	"github.com/coverstory/coverstory/internal/limit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/safefile"
	"github.com/coverstory/coverstory/internal/spec"
	"github.com/coverstory/coverstory/internal/table"
	"github.com/coverstory/coverstory/internal/yamlfile"
)

// errUnfaithful holds no value, unlike what reading the new files would say.
var errUnfaithful = errors.New("the edited files would not read back as the database that was checked; use -o to write a copy")

// reload returns the database of a spec whose files have other contents, from
// before or after a write. It reads what a write can change, the items and the
// accept entries, and shares the rest with s.
func reload(ctx context.Context, s *spec.Spec, limits limit.Set, locate safefile.Locator) (*model.Database, error) {
	db := model.NewDatabase(s.DB.Schema)
	db.Policy = s.DB.Policy
	db.Policy.Accepted = nil
	for _, f := range s.Files {
		db.AddFile(f.Name)
	}
	sources := slices.Clone(s.Tables)
	for i := range sources {
		sources[i].Path = locate(sources[i].Path)
	}
	if err := table.Load(ctx, db, sources, limits); err != nil {
		return nil, err
	}
	for _, f := range s.Files {
		if !f.IsTable {
			if err := reloadYAML(ctx, db, f.Name, locate(f.Path), limits); err != nil {
				return nil, err
			}
		}
	}
	return db, nil
}

func reloadYAML(ctx context.Context, db *model.Database, name, path string, limits limit.Set) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	file, err := yamlfile.Parse(ctx, name, content, limits)
	if err != nil {
		return err
	}
	sections, _ := file.Root.Fields(spec.Keys...)
	r := rereader{spec.NewReader(db, limits), db, db.AddFile(name)}
	r.constraints(sections["constraints"], limits)
	r.items(sections["facts"], func(n yamlfile.Node, level model.Label) (model.Item, bool) {
		fact, ok := r.Fact(n)
		return model.Item{Level: level, Fact: fact, Origin: r.origin(n)}, ok
	})
	r.items(sections["covers"], r.Cover)
	r.accepted(sections["accept"])
	return file.Err()
}

// A rereader adds the sections of one file to a database, entry by entry.
type rereader struct {
	*spec.Reader
	db   *model.Database
	file model.FileID
}

func (r rereader) origin(n yamlfile.Node) model.Origin {
	return model.Origin{File: r.file, Line: int32(n.Line)}
}

func (r rereader) constraints(section yamlfile.Node, limits limit.Set) {
	for key, named := range section.Pairs() {
		level := r.Label(key)
		for key, value := range named.Pairs() {
			name, _ := key.Text()
			source, _ := value.Source()
			c, err := formula.ParseConstraint(r.db.Schema, name, source, limits)
			if value.Report(err); err == nil && level != model.NoLabel {
				r.db.Add(model.Item{Kind: model.ConstraintCopy, Level: level, Constraint: c, Origin: r.origin(key)})
			}
		}
	}
}

func (r rereader) items(section yamlfile.Node, read func(yamlfile.Node, model.Label) (model.Item, bool)) {
	for key, within := range section.Pairs() {
		level, entries := r.Label(key), within.Items()
		if within.Style == yamlfile.Literal {
			entries = within.Lines()
		}
		for n := range entries {
			if item, ok := read(n, level); ok && level != model.NoLabel {
				r.db.Add(item)
			}
		}
	}
}

func (r rereader) accepted(section yamlfile.Node) {
	for n := range section.Items() {
		fields, _ := n.Fields("id", "reason", "until")
		a := model.Acceptance{Origin: r.origin(n)}
		a.ID, _ = fields["id"].Text()
		a.Reason, _ = fields["reason"].Text()
		a.Until, _ = time.Parse(time.DateOnly, fields["until"].Value) // zero where there is none
		r.db.Policy.Accepted = append(r.db.Policy.Accepted, a)
	}
}

// compare fails unless two databases of one schema hold the same items and accept entries.
func compare(ctx context.Context, got, want *model.Database) error {
	balance := 0
	for item := range want.Items() {
		if balance++; balance%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if found, ok := got.Lookup(item); !ok || found.Follow != item.Follow {
			return errUnfaithful
		}
	}
	for range got.Items() {
		balance--
	}
	accepted := map[model.Acceptance]int{}
	for sign, db := range map[int]*model.Database{1: got, -1: want} {
		for _, a := range db.Policy.Accepted {
			a.Origin, a.Until = model.Origin{}, a.Until.UTC()
			if accepted[a] += sign; accepted[a] == 0 {
				delete(accepted, a)
			}
		}
	}
	if balance != 0 || len(accepted) > 0 {
		return errUnfaithful
	}
	return nil
}
