package main

import (
	"context"
	"errors"
	"os"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/sql/audit/draft"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/write/safefile"
	"github.com/coverstory/coverstory/internal/write/specedit"
)

// writeDraft is audit --init.
func (c *auditCommand) writeDraft(ctx context.Context, address string) error {
	if _, err := os.Lstat(c.config); err == nil {
		return diag.New(diag.Pos{File: c.configName()}, "the file exists already").Hint("remove it, or name another with --config")
	}
	drafted, err := draft.Write(ctx, address, c.preset, c.options.StatementTimeout)
	if err != nil {
		return err
	}
	if err := c.replace(ctx, safefile.File{Path: c.config, New: []byte(drafted.Text), Create: true}); err != nil {
		return err
	}
	p := c.s.printer()
	p.Line(report.Strong, "Wrote %s, with %s marked \"guess\".", c.configName(), report.Count(drafted.Guesses, "line"))
	p.Line(report.Plain, "Review it, and then run the command again without --init. Add --scratch if the database is disposable.")
	return p.Flush()
}

// replace writes the audit file, unless someone has changed it since it was read.
func (c *auditCommand) replace(ctx context.Context, file safefile.File) error {
	return c.s.writeFiles(ctx, c.config, func() error {
		lock, err := safefile.Acquire(ctx, []string{file.Path})
		if err != nil {
			return err
		}
		return errors.Join(lock.Replace(ctx, []safefile.File{file}, nil), lock.Close())
	})
}

// acceptInFile is audit --accept.
func (c *auditCommand) acceptInFile(ctx context.Context, address string, ids []string) error {
	terms, err := acceptanceTerms(c.reason, c.until, c.flags.Changed("until"))
	if err != nil {
		return err
	}
	audited, content, err := c.audit(ctx, address)
	if err != nil {
		return err
	}
	picked, err := pickAudited(audited, ids)
	if err != nil {
		return err
	}
	p := c.s.printer()
	if len(picked) == 0 {
		p.Line(report.Plain, "There is nothing to accept, so nothing was written.")
		return p.Flush()
	}
	entries := make([]model.Acceptance, len(picked))
	for i, item := range picked {
		entries[i] = terms
		entries[i].ID, entries[i].Reason = item.id, item.title+": "+terms.Reason
	}
	changed, err := specedit.SpliceAccept(ctx, specedit.File{Name: c.configName(), Content: content}, entries)
	if err != nil {
		return err
	}
	if _, err := auditfile.Parse(ctx, c.configName(), changed, c.preset, c.s.limits); err != nil {
		return errors.New(c.configName() + ": its layout cannot be edited in place; add the ids under accept by hand")
	}
	if err := c.replace(ctx, safefile.File{Path: c.config, Old: content, New: changed}); err != nil {
		return err
	}
	p.Line(report.Strong, "Accepted %s in %s.", report.Count(len(picked), "entry"), c.configName())
	for _, item := range picked {
		p.Line(report.Plain, "  %s  %s", item.id, item.title)
	}
	return p.Flush()
}

// An auditedItem is a finding, or something unchecked.
type auditedItem struct{ id, title string }

// pickAudited returns the items with some ids or, with none, those that keep the audit from passing.
func pickAudited(audited *result.Audit, ids []string) ([]auditedItem, error) {
	var picked []auditedItem
	for _, f := range audited.Findings {
		if slices.Contains(ids, f.ID) || len(ids) == 0 && f.Fails(audited.Strict) {
			picked = append(picked, auditedItem{f.ID, report.AuditTitle(f)})
		}
	}
	for _, u := range audited.Unchecked {
		if slices.Contains(ids, u.ID) || len(ids) == 0 && !u.Accepted {
			picked = append(picked, auditedItem{u.ID, "unchecked " + u.Object})
		}
	}
	var mistakes diag.List
	for _, id := range ids {
		if !slices.ContainsFunc(picked, func(item auditedItem) bool { return item.id == id }) {
			mistakes = append(mistakes, diag.New(diag.Pos{File: audited.Config}, "nothing has the id %s", id).Hint("the same command without --accept shows the ids"))
		}
	}
	return picked, mistakes.Err()
}
