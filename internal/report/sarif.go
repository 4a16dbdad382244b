package report

import (
	"cmp"
	"io"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// The part of SARIF 2.1.0 that we write.
type (
	sarifLog struct {
		Schema  string      `json:"$schema"`
		Version string      `json:"version"`
		Runs    []*sarifRun `json:"runs"`
	}
	sarifRun struct {
		Tool struct {
			Driver sarifDriver `json:"driver"`
		} `json:"tool"`
		Invocations [1]sarifInvocation `json:"invocations"`
		ColumnKind  string             `json:"columnKind"`
		Results     []sarifResult      `json:"results"`

		ruleIndex map[string]int
	}
	sarifDriver struct {
		Name    string      `json:"name"`
		Version string      `json:"version,omitempty"`
		Rules   []sarifRule `json:"rules"`
	}
	sarifInvocation struct {
		Successful bool `json:"executionSuccessful"`
		Properties struct {
			Bound string `json:"bound"` // of a proof
		} `json:"properties,omitzero"`
	}
	sarifRule struct {
		ID    string    `json:"id"`
		Short sarifText `json:"shortDescription"`
		Full  sarifText `json:"fullDescription"`
		Help  sarifText `json:"help"`
	}
	sarifText struct {
		Text string `json:"text"`
	}
	sarifResult struct {
		RuleID       string             `json:"ruleId"`
		RuleIndex    int                `json:"ruleIndex"`
		Level        string             `json:"level"`
		Message      sarifText          `json:"message"`
		Locations    []sarifLocation    `json:"locations"`
		Related      []sarifLocation    `json:"relatedLocations,omitempty"`
		Fingerprints map[string]string  `json:"partialFingerprints,omitempty"`
		Suppressions []sarifSuppression `json:"suppressions"` // on all results or on none (SARIF 3.27.23)
	}
	sarifLocation struct {
		ID       int `json:"id,omitempty"`
		Physical struct {
			Artifact struct {
				URI string `json:"uri"`
			} `json:"artifactLocation"`
			Region sarifRegion `json:"region,omitzero"`
		} `json:"physicalLocation"`
		Message sarifText `json:"message,omitzero"`
	}
	sarifRegion struct {
		Line   int `json:"startLine"`
		Column int `json:"startColumn,omitempty"`
	}
	sarifSuppression struct {
		Kind          string `json:"kind"`
		Status        string `json:"status"`
		Justification string `json:"justification,omitempty"`
	}
)

const sarifSchema = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"

// sarifPlain keeps a text from reading as a link or a placeholder (SARIF 3.11.5, 3.11.6).
var sarifPlain = strings.NewReplacer("[", `\[`, "]", `\]`, "{", "{{", "}", "}}")

// SARIF writes a SARIF 2.1.0 log, with a rule for each constraint. Mistakes and
// undecided specs are results too, since that is all that most viewers show. Accepted
// findings are written only in a verbose run, as suppressed results: GitHub's code scanning
// ignores suppressions, and would open an alert for each.
func SARIF(w io.Writer, run *Run) error { return writeSARIF(w, run.suites(), run.Version, run.Verbose) }

func writeSARIF(w io.Writer, suites []*suite, version string, verbose bool) error {
	out := &sarifRun{ColumnKind: "unicodeCodePoints", Results: []sarifResult{}, ruleIndex: map[string]int{}}
	out.Tool.Driver = sarifDriver{Name: "coverstory", Version: version, Rules: []sarifRule{}}
	out.Invocations[0].Successful = true
	for _, s := range suites {
		out.Invocations[0].Properties.Bound = cmp.Or(s.bound, out.Invocations[0].Properties.Bound)
		if !s.decided {
			out.Invocations[0].Successful = false
		}
		for _, constraint := range s.constraints {
			out.rule(constraint.Name, false)
		}
		for _, n := range s.notes {
			if accepted := n.kind == noteFinding && !n.fails; verbose || !accepted {
				out.add(n)
			}
		}
	}
	return JSON(w, sarifLog{sarifSchema, "2.1.0", []*sarifRun{out}})
}

// rule returns the place of a rule in the list, and adds it if it is new. Specs may
// give one name different formulas, so the formula stands in each result.
func (r *sarifRun) rule(name string, own bool) int {
	id := Safe(ruleID(name, own))
	if i, ok := r.ruleIndex[id]; ok {
		return i
	}
	short := "The constraint " + sarifPlain.Replace(id) + " holds at every clearance"
	full := "A reader who knows this rule and sees it broken can tell that something is hidden, or that the data is wrong."
	if own {
		short = cmp.Or(ownRules[name], auditRules[name], "A pass checks what it seems to")
		full = short + "."
	}
	if secret, isSecret := strings.CutPrefix(name, secretPrefix); own && isSecret {
		short = "No reader can work out the secret " + sarifPlain.Replace(Safe(secret))
		full = "An answer is disclosed when it holds in every way that a reader could fill the blanks in their view."
	}
	help := "To see the values, check the spec on a machine where you are cleared to see them."
	if own && auditRules[name] != "" {
		help = "To see the rows, and a script that shows it, run the audit with --format text."
	}
	r.ruleIndex[id] = len(r.Tool.Driver.Rules)
	r.Tool.Driver.Rules = append(r.Tool.Driver.Rules, sarifRule{id, sarifText{short}, sarifText{full}, sarifText{help}})
	return r.ruleIndex[id]
}

// ownRules describes the rules that are neither constraints nor warnings.
var ownRules = map[string]string{
	string(result.RuleDuplicate): "Nothing is stored at two levels of which one is above the other",
	string(result.RuleDangling):  "Each cover has something below it to call a lie",
	"contradiction":              "Some database satisfies the constraints",
	"bad-input":                  "The spec can be read",
	"no-verdict":                 "The check runs to its end",
}

func (r *sarifRun) add(n note) {
	index := r.rule(n.rule, n.own)
	out := sarifResult{
		RuleID: r.Tool.Driver.Rules[index].ID, RuleIndex: index, Level: "error",
		Message:   sarifText{sarifPlain.Replace(n.text())},
		Locations: []sarifLocation{sarifPlace(n.place, n.column)}, Suppressions: []sarifSuppression{},
	}
	if n.kind == noteWarning && !n.fails {
		out.Level = "warning"
	}
	id, reason := n.id, n.reason
	if v := n.violation; v != nil {
		id, reason = v.ID, v.Reason
		for _, f := range append(ruleFields(*v), evidence(*v)...) {
			if f.place.File != "" {
				related := sarifPlace(f.place, 0)
				related.ID, related.Message.Text = len(out.Related)+1, sarifPlain.Replace(Safe(capital(f.label)+": "+f.text))
				out.Related = append(out.Related, related)
			}
		}
	}
	if id != "" {
		out.Fingerprints = map[string]string{"coverstoryId/v1": id}
	}
	if n.kind == noteFinding && !n.fails {
		// The accept list is a store of ids, not a mark at the finding's own line.
		out.Suppressions = []sarifSuppression{{Kind: "external", Status: "accepted", Justification: Safe(reason)}}
	}
	r.Results = append(r.Results, out)
}

func sarifPlace(place result.Place, column int) sarifLocation {
	var location sarifLocation
	uri := url.URL{Path: filepath.ToSlash(place.File)}
	if filepath.IsAbs(place.File) {
		uri.Scheme, uri.Path = "file", "/"+strings.TrimPrefix(uri.Path, "/")
	}
	location.Physical.Artifact.URI = uri.String()
	if place.Line > 0 {
		location.Physical.Region = sarifRegion{place.Line, column}
	}
	return location
}
