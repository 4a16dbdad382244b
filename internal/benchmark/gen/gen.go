// Package gen writes seeded databases of any size, and knows their answers.
//
// The answer comes from how a database was put together, never from checking it,
// so it is a fair test of the checker. The same options give the same bytes.
package gen

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/coverstory/coverstory/internal/support/sets"
)

// The files that Write makes, beside any tables.
const (
	SpecFile         = "spec.yaml"
	TransactionsFile = "transactions.yaml"
	AnswerFile       = "answer.json"
)

// A Family is a kind of database.
type Family string

// The families. Fleet is like real data; in the others the solver has to search.
const (
	Fleet      Family = "fleet"
	Colouring  Family = "colouring"
	Pigeonhole Family = "pigeonhole"
	SubsetSum  Family = "subset-sum"
	Margins    Family = "margins"
)

// Families lists the families.
var Families = []Family{Fleet, Colouring, Pigeonhole, SubsetSum, Margins}

// A Shape is an order of levels.
type Shape string

// The shapes.
const (
	Diamond Shape = "diamond" // a bottom, two levels side by side, a top
	Chain   Shape = "chain"   // four levels in a row
	Fan     Shape = "fan"     // six side by side
)

// Shapes lists the shapes.
var Shapes = []Shape{Diamond, Chain, Fan}

// Options describe a database. All but Family, Size and Seed are for a Fleet.
type Options struct {
	Family Family
	Size   int // facts; in the hard families vertices, holes, parcels or rows
	Seed   uint64

	Shape        Shape
	Compartments int
	Mix          []Rule
	// The shares of ships that have a cover story, a leak or a conflict.
	Covers, Leaks, Conflicts float64
	Skew                     int  // ships in one large convoy
	Inline                   bool // facts in the spec, not in tables
	Transactions             int
}

// Defaults returns the usual options for a family and a size.
func Defaults(family Family, size int) Options {
	return Options{
		Family: family, Size: size, Seed: 1, Shape: Diamond, Mix: []Rule{Key, References, Exists, Sum},
		Covers: 0.05, Leaks: 0.002, Conflicts: 0.002,
	}
}

// An OptionError is an option that makes no sense.
type OptionError string

func (e OptionError) Error() string { return string(e) }

const (
	maxFacts        = 1_000_000_000
	maxCompartments = 10_000
)

var sizes = map[Family][2]int{Fleet: {1, maxFacts}, Colouring: {3, 1_000_000}, Pigeonhole: {1, 100}, SubsetSum: {2, 40}, Margins: {3, 10_000}}

// Check returns an OptionError unless a database can be made.
func (o Options) Check() error {
	isShare := func(x float64) bool { return x >= 0 && x <= 1 }
	within, known := sizes[o.Family]
	switch {
	case !known:
		return OptionError(fmt.Sprintf("the families are %v", Families))
	case o.Size < within[0] || o.Size > within[1]:
		return OptionError(fmt.Sprintf("the size of %s is from %d to %d", o.Family, within[0], within[1]))
	case !slices.Contains(Shapes, o.Shape):
		return OptionError(fmt.Sprintf("the shapes are %v", Shapes))
	case o.Compartments < 0 || o.Compartments > maxCompartments:
		return OptionError(fmt.Sprintf("there can be from 0 to %d compartments", maxCompartments))
	case len(o.Mix) == 0 || !sets.Subset(o.Mix, Rules):
		return OptionError(fmt.Sprintf("the mix is one or more of %v", Rules))
	case !isShare(o.Covers) || !isShare(o.Leaks) || !isShare(o.Conflicts) || !isShare(o.Covers+o.Leaks+o.Conflicts):
		return OptionError("the shares of covers, leaks and conflicts are from 0 to 1, and add up to 1 at most")
	case o.Skew < 0 || o.Transactions < 0 || o.Transactions > maxFacts:
		return OptionError("the skew and the number of transactions cannot be negative")
	}
	return nil
}

// An Answer is what was planted.
type Answer struct {
	Facts int `json:"facts"`
	// Violations are all that check finds, sorted.
	Violations []Violation `json:"violations"`
	Repair     *Repair     `json:"repair,omitempty"` // nil where it is not known
	// Accepted and Rejected count the transactions.
	Accepted int `json:"accepted"`
	Rejected int `json:"rejected"`
}

// A Repair is what "repair --choose fewest" comes to.
type Repair struct {
	Covers int  `json:"covers"`
	Secure bool `json:"secure"`
}

// A Violation is one finding.
type Violation struct {
	Constraint string `json:"constraint"` // or the name of a secret
	Level      string `json:"level"`
	Subject    string `json:"subject"` // the first value of its binding, if it has any
	Leak       bool   `json:"leak"`
}

// Sort puts violations in the order of an Answer.
func Sort(violations []Violation) {
	slices.SortFunc(violations, func(a, b Violation) int {
		return cmp.Or(cmp.Compare(a.Constraint, b.Constraint), cmp.Compare(a.Subject, b.Subject), cmp.Compare(a.Level, b.Level))
	})
}

// A writer makes the files of one database. Once err is set, it makes no more.
type writer struct {
	options Options
	rng     *rand.Rand
	ctx     context.Context
	folder  string
	answer  Answer
	err     error
}

// Write makes a database in a folder, which must exist. It replaces no file.
func Write(ctx context.Context, folder string, o Options) (Answer, error) {
	if err := o.Check(); err != nil {
		return Answer{}, err
	}
	w := &writer{options: o, rng: rand.New(rand.NewPCG(o.Seed, 0)), ctx: ctx, folder: folder}
	w.answer = Answer{Violations: []Violation{}, Repair: &Repair{Secure: true}}
	map[Family]func(){Fleet: w.fleet, Colouring: w.colouring, Pigeonhole: w.pigeonhole, SubsetSum: w.subsetSum, Margins: w.margins}[o.Family]()
	Sort(w.answer.Violations)
	w.file(AnswerFile, func(out *bufio.Writer) {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		w.err = encoder.Encode(w.answer)
	})
	return w.answer, w.err
}

func (w *writer) file(name string, fill func(out *bufio.Writer)) {
	if w.stopped() {
		return
	}
	file, err := os.OpenFile(filepath.Join(w.folder, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		w.err = err
		return
	}
	out := bufio.NewWriterSize(file, 1<<16)
	fill(out)
	w.err = errors.Join(w.err, out.Flush(), file.Close())
}

func (w *writer) stopped() bool {
	if w.err == nil {
		w.err = w.ctx.Err()
	}
	return w.err != nil
}
