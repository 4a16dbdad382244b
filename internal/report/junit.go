package report

import (
	"encoding/xml"
	"io"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

type junitCounts struct {
	Tests    int `xml:"tests,attr"`
	Failures int `xml:"failures,attr"`
	Errors   int `xml:"errors,attr"`
}

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	Name    string   `xml:"name,attr"`
	junitCounts
	Suites []junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	junitCounts
	Cases []*junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	File    string        `xml:"file,attr,omitempty"`
	Line    int           `xml:"line,attr,omitempty"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
	Output  *junitText    `xml:"system-out"`
}

type junitProblem struct {
	Message string `xml:"message,attr"`
	junitText
}

// junitText keeps its line ends readable, where encoding/xml would escape them.
type junitText struct {
	Escaped []byte `xml:",innerxml"`
}

var xmlText = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

func (t *junitText) add(n note) {
	t.Escaped = append(t.Escaped, xmlText.Replace(Safe(Place(n.place))+": "+n.text()+"\n")...)
}

// JUnit writes a test suite for each spec, with a test case for each constraint. A
// warning is a case too, which fails in a strict run.
func JUnit(w io.Writer, run *Run) error { return writeJUnit(w, run.suites()) }

func writeJUnit(w io.Writer, suites []*suite) error {
	all := junitSuites{Name: "coverstory"}
	for _, s := range suites {
		suite := junitSuiteOf(s)
		all.Tests, all.Failures, all.Errors = all.Tests+suite.Tests, all.Failures+suite.Failures, all.Errors+suite.Errors
		all.Suites = append(all.Suites, suite)
	}
	text, err := xml.MarshalIndent(all, "", "  ")
	if err != nil {
		return err
	}
	_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	return err
}

func junitSuiteOf(s *suite) junitSuite {
	suite := junitSuite{Name: Safe(s.spec)}
	if s.bound != "" {
		suite.Name += " (" + s.bound + ")"
	}
	byName := map[string]*junitCase{}
	find := func(name string, place result.Place) *junitCase {
		if byName[name] == nil {
			byName[name] = &junitCase{Name: Safe(name), Class: suite.Name, File: Safe(place.File), Line: place.Line}
			suite.Cases = append(suite.Cases, byName[name])
		}
		return byName[name]
	}
	for _, constraint := range s.constraints {
		find(constraint.Name, constraint.Stated)
	}
	for _, rule := range s.ownRules {
		find(ruleID(rule, true), result.Place{File: s.spec})
	}
	for _, n := range s.notes {
		test := find(ruleID(n.rule, n.own), n.place)
		switch {
		case n.kind == noteMistake || n.kind == noteUndecided:
			addProblem(&test.Error, &suite.Errors, n)
		case n.fails:
			addProblem(&test.Failure, &suite.Failures, n)
		default:
			if test.Output == nil {
				test.Output = &junitText{}
			}
			if n.kind == noteFinding {
				n.lines[0] = "Accepted. " + n.lines[0]
			}
			test.Output.add(n)
		}
	}
	suite.Tests = len(suite.Cases)
	return suite
}

func addProblem(problem **junitProblem, count *int, n note) {
	if *problem == nil {
		*problem = &junitProblem{Message: n.title}
		*count++
	}
	(*problem).add(n)
}
