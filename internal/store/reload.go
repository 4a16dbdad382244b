package store

import (
	"context"
	"errors"
	"os"
	"slices"
	"time"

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
	entries, err := spec.Entries(file, db, limits)
	if err != nil {
		return err
	}
	for _, e := range entries {
		db.Add(e.Item)
	}
	sections, _ := file.Root.Fields(spec.Keys...)
	for n := range sections["accept"].Items() {
		fields, _ := n.Fields("id", "reason", "until")
		a := model.Acceptance{Origin: model.Origin{File: db.AddFile(name), Line: int32(n.Line)}}
		a.ID, _ = fields["id"].Text()
		a.Reason, _ = fields["reason"].Text()
		a.Until, _ = time.Parse(time.DateOnly, fields["until"].Value) // zero where there is none
		db.Policy.Accepted = append(db.Policy.Accepted, a)
	}
	return file.Err()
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
