// Package htmlreport writes the answer of check or of audit as one page for a browser.
//
// The results and the views that they were found in go in. What comes out needs no
// network and may use none: its style, its script and its data are all within it.
// The data is all that the page can show, so whatever a reader may not see is left
// out here, never hidden by the script.
package htmlreport

import (
	"context"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"io"
	"strings"
	"text/template"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
)

// A Spec is what is known of one checked spec. With no verdict, it has just its Check.
type Spec struct {
	Check  *result.Check
	Survey *result.Survey
	// Invocation completes the commands in the ways out.
	Invocation report.Invocation
}

//go:embed page/*.html page/*.css page/*.js
var files embed.FS

// Write writes the page of one or more specs. If their checks are redacted, the page has
// no world, no blank and no source line either.
func Write(ctx context.Context, w io.Writer, specs []Spec, redacted bool) error {
	sections := make([]*section, len(specs))
	for i, spec := range specs {
		var err error
		sections[i], err = newSection(ctx, spec, redacted)
		if err != nil {
			return err
		}
	}
	// Marshal escapes < > and &, so no text can end the element that holds the data.
	data, err := json.Marshal(sections)
	if err != nil {
		return err
	}
	return writePage(w, data, "check.html", "diagram.js", "clearances.js", "world.js", "blanks.js", "findings.js", "check.js")
}

// writePage writes a page with some panes. Its scripts share one scope, and the last one starts the page.
func writePage(w io.Writer, data json.RawMessage, panes string, scripts ...string) error {
	style, script := source("page.css"), source("dom.js", "list.js", "shell.js")+source(scripts...)
	page := template.Must(template.New("page").Parse(source("page.html")))
	return page.Execute(w, map[string]string{
		"Policy": policy(style, script), "Style": style, "Panes": source(panes), "Script": script, "Data": string(data),
	})
}

func source(names ...string) string {
	var b strings.Builder
	for _, name := range names {
		text, err := files.ReadFile("page/" + name)
		if err != nil {
			panic(err) // it is embedded
		}
		b.Write(text)
	}
	return b.String()
}

// policy lets the page use this style and this script, and nothing else.
func policy(style, script string) string {
	hash := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	return "default-src 'none'; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'; " +
		"style-src " + hash(style) + "; script-src " + hash(script)
}
