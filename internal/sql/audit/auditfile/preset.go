package auditfile

import "github.com/coverstory/coverstory/internal/support/diag"

// Supabase is the name of the preset for that platform.
const Supabase = "supabase"

// Presets lists the names of the presets.
var Presets = []string{Supabase}

// supabase returns the readers that PostgREST makes of a request's token, and the rules
// of the platform's own tables. All is placed at the line that asks for the preset.
func supabase(at diag.Pos) ([]*Reader, []*Table) {
	t := func(value string) Text { return Text{Value: value, Pos: at, Preset: true} }
	readers := []*Reader{
		{Name: t("anon"), Role: t("anon"), Set: []Entry{
			{t("request.jwt.claims"), t(`{"role": "anon"}`)},
		}},
		{Name: t("authenticated"), Role: t("authenticated"), Each: t("auth.users"), Set: []Entry{
			{t("request.jwt.claims"), t(`{"sub": "{id}", "role": "authenticated", "aud": "authenticated", "email": "{email}", ` +
				`"app_metadata": {raw_app_meta_data}, "user_metadata": {raw_user_meta_data}}`)},
		}},
	}
	inHerFolder := t("(storage.foldername(name))[1] = {id}")
	tables := []*Table{
		{Name: t("storage.buckets"), Read: &Rule{Anyone: true}, Write: &Rule{}},
		{
			Name:    t("storage.objects"),
			Owner:   []Text{t("owner"), t("owner_id")},
			Read:    &Rule{Owner: true, Conditions: []Text{inHerFolder, t("bucket_id IN (SELECT id FROM storage.buckets WHERE public)")}},
			Write:   &Rule{Owner: true, Conditions: []Text{inHerFolder}},
			Stamped: []string{"owner", "owner_id"},
			Samples: map[string]string{"name": "{id}/file"},
		},
	}
	return readers, tables
}
