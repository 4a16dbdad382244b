package auditfile

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/lazy"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// VersionKey marks an audit file.
const VersionKey = "coverstory-audit"

// The words of a rule.
const (
	anyone = "anyone"
	nobody = "nobody"
	owner  = "owner"
)

// Parse reads an audit file. The preset, unless empty, applies where the file names none.
func Parse(ctx context.Context, name string, data []byte, preset string, limits limit.Set) (*File, error) {
	source, err := yamlfile.Parse(ctx, name, data, limits)
	if err != nil {
		return nil, err
	}
	root := source.Root
	p := &parser{file: &File{Name: name, Pos: root.Pos()}}
	fields, ok := root.Fields(VersionKey, "preset", "readers", "tables", "accept")
	if !ok || !root.Require(fields, VersionKey) {
		return nil, source.Err()
	}
	if version, ok := fields[VersionKey].Text(); ok && version != "1" {
		fields[VersionKey].Mistake("this coverstory reads version 1 of the audit file, not %s", version).Hint("upgrade coverstory, or write 1")
		return nil, source.Err()
	}
	at := root
	if fields.Has("preset") {
		at = fields["preset"]
		preset, ok = at.Text()
		if ok && !slices.Contains(Presets, preset) {
			at.Mistake("there is no preset %s", preset).Suggest(preset, Presets, "use "+strings.Join(Presets, " or "))
		}
	}
	if preset == Supabase {
		p.file.Readers, p.file.Tables = supabase(at.Pos())
	}
	for name, entry := range fields["readers"].Pairs() {
		p.reader(name, entry)
	}
	if len(p.file.Readers) == 0 && source.Count() == 0 {
		root.Mistake("the file names no reader").Hint(`add "readers", or "preset: supabase"`)
	}
	for name, entry := range fields["tables"].Pairs() {
		p.file.Tables = append(p.file.Tables, p.table(name, entry))
	}
	for entry := range fields["accept"].Items() {
		p.file.Accept = append(p.file.Accept, acceptance(entry))
	}
	if err := source.Err(); err != nil {
		return nil, err
	}
	return p.file, nil
}

type parser struct{ file *File }

// text reads a scalar that is not blank. Names of the database are taken as typed, accents and all.
func text(n yamlfile.Node) Text {
	if !n.HasText() {
		return Text{}
	}
	if n.IsEmpty() || strings.TrimSpace(n.Value) == "" || strings.ContainsRune(n.Value, 0) {
		n.Mistake("a value is missing here").Hint("give one, or remove the entry")
	}
	return Text{Value: strings.TrimSpace(n.Value), Pos: n.Pos()}
}

// items returns those of a list, or a scalar alone.
func items(n yamlfile.Node) []yamlfile.Node {
	if n.Kind == yamlfile.Scalar {
		return []yamlfile.Node{n}
	}
	return slices.Collect(n.Items())
}

func texts(n yamlfile.Node) []Text {
	list := []Text{}
	for _, item := range items(n) {
		list = append(list, text(item))
	}
	return list
}

var (
	bareWord    = lazy.Regexp(`^[\pL_][\pL\pN_-]*$`)
	settingName = lazy.Regexp(`^[\pL_][\pL\pN_$]*(\.[\pL_][\pL\pN_$]*)*$`)
	// ownSettings would change whom the audit runs as, or lift its guards.
	ownSettings = []string{"role", "session_authorization", "row_security", "transaction_read_only", "statement_timeout", "lock_timeout", "client_encoding"}
)

// reader adds a kind of reader, or adds to the preset's of that name.
func (p *parser) reader(key, entry yamlfile.Node) {
	name := text(key)
	if slices.Contains([]string{anyone, nobody, owner}, strings.ToLower(name.Value)) {
		key.Mistake("a reader cannot be called %s, which rules use", name.Value).Hint("give it another name")
	}
	fields, ok := entry.Fields("role", "each", "with", "set", "through")
	r := p.kind(name.Value)
	if r == nil {
		r = &Reader{}
		p.file.Readers = append(p.file.Readers, r)
		ok = ok && entry.Require(fields, "role")
	}
	r.Name = name
	if fields.Has("role") {
		r.Role = text(fields["role"])
	}
	if fields.Has("each") {
		r.Each = text(fields["each"])
	}
	for name, query := range fields["with"].Pairs() {
		if !valueName().MatchString(name.Value) {
			name.Mistake("%s cannot name a value", name.Value).Hint("use letters, digits and _")
		}
		r.With = append(r.With, Entry{text(name), sql(query)})
	}
	for name, value := range fields["set"].Pairs() {
		if !settingName().MatchString(name.Value) || slices.Contains(ownSettings, strings.ToLower(name.Value)) {
			name.Mistake("%s is not a setting that a reader can have", name.Value).Hint(`name one such as app.user; the role goes under "role"`)
		}
		if value.Kind == yamlfile.Mapping {
			value.Mistake("YAML reads a value that starts with { as a mapping").Hint(`put it in quotes, as in "{id}"`)
		} else if value.HasText() {
			r.Set = slices.DeleteFunc(r.Set, func(e Entry) bool { return strings.EqualFold(e.Name.Value, name.Value) })
			r.Set = append(r.Set, Entry{text(name), Text{Value: value.Value, Pos: value.Pos()}})
		}
	}
	r.Through = texts(fields["through"])
	if ok && len(r.Through) > 0 && r.Each.Value == "" {
		fields["through"].Mistake(`"through" needs a row of the reader's own to start from`).Hint(`add "each: TABLE"`)
	}
}

func (p *parser) kind(name string) *Reader {
	return lists.Find(p.file.Readers, func(r *Reader) bool { return r.Name.Value == name })
}

func (p *parser) table(key, entry yamlfile.Node) *Table {
	fields, _ := entry.Fields("read", "write", "owner", "attach", "columns")
	t := &Table{Name: text(key), Read: p.rule(fields["read"]), Write: p.rule(fields["write"]), Attach: texts(fields["attach"])}
	if fields.Has("owner") {
		t.Owner = texts(fields["owner"])
	}
	for name, rules := range fields["columns"].Pairs() {
		fields, _ := rules.Fields("read", "write")
		t.Columns = append(t.Columns, Column{text(name), p.rule(fields["read"]), p.rule(fields["write"])})
	}
	return t
}

func (p *parser) rule(n yamlfile.Node) *Rule {
	if n.Kind == yamlfile.Absent {
		return nil
	}
	rule := &Rule{}
	for _, item := range items(n) {
		switch word := text(item).Value; {
		case word == "":
		case p.kind(word) != nil:
			rule.Kinds = append(rule.Kinds, word)
		case strings.EqualFold(word, anyone):
			rule.Anyone = true
		case strings.EqualFold(word, owner):
			rule.Owner = true
		case strings.EqualFold(word, nobody):
		case n.Kind == yamlfile.List && item.Style == yamlfile.Plain && bareWord().MatchString(word):
			known := []string{anyone, nobody, owner}
			for _, r := range p.file.Readers {
				known = append(known, r.Name.Value)
			}
			item.Mistake("there is no reader called %s", word).Suggest(word, known, "name one of the readers, or put a condition in quotes")
		default:
			rule.Conditions = append(rule.Conditions, sql(item))
		}
	}
	return rule
}

// sql reads a condition or a query, which will stand in parentheses.
func sql(n yamlfile.Node) Text {
	t := text(n)
	if t.Value == "" { // that is a mistake already
		return t
	}
	t.Value = strings.TrimRight(t.Value, "; \t\r\n")
	if cause, remedy := flaw(t.Value); cause != "" {
		n.Mistake(cause).Hint(remedy)
	}
	return t
}

func acceptance(entry yamlfile.Node) Acceptance {
	fields, ok := entry.Fields("id", "reason", "until")
	if !ok || !entry.Require(fields, "id", "reason") {
		return Acceptance{}
	}
	a := Acceptance{ID: text(fields["id"]).Value, Reason: text(fields["reason"]).Value, Pos: entry.Pos()}
	if date, ok := fields["until"].Text(); ok {
		var err error
		a.Until, err = time.Parse(time.DateOnly, date)
		if err != nil || a.Until.IsZero() {
			fields["until"].Mistake("%s is not a date", date).Hint("write its last day, as in 2027-06-30")
		}
	}
	return a
}

// Mistake is bad input at the text, in the manner of [diag.New].
func (t Text) Mistake(cause string, quoted ...string) *diag.Error {
	return diag.New(t.Pos, cause, quoted...)
}
