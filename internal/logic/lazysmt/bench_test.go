package lazysmt_test

import (
	"math/rand/v2"
	"testing"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/lazysmt"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

func term(weight int64, v arith.Var) arith.Term { return arith.Term{Weight: arith.Int(weight), Var: v} }

func compare(b arith.Builder, op model.Op, sum ...arith.Term) mus.Lit { return b.Compare(sum, op) }

// BenchmarkTinyGroup finds the ranges of three counts with a known total.
func BenchmarkTinyGroup(b *testing.B) {
	s := lazysmt.New(nil)
	for b.Loop() {
		s.Reset(nil)
		sum := append(make([]arith.Term, 0, 4), term(-100, arith.One))
		for range 3 {
			v := s.NewVar(arith.Integer)
			s.AddClause(s.Compare([]arith.Term{term(1, v)}, model.OpGe))
			sum = append(sum, term(1, v))
		}
		s.AddClause(s.Compare(sum, model.OpEq))
		for _, t := range sum[1:] {
			if r, err := s.Range(b.Context(), nil, t.Var); err != nil || r.Max.Value.String() != "100" {
				b.Fatal(r, err)
			}
		}
	}
}

// poseTable states the margins of a table of counts, of which the small ones and a
// share of the others are blank. It returns the blanks.
func poseTable(s arith.Builder, shape []int, mean, share float64) (blanks []arith.Var) {
	random, cells := rand.New(rand.NewPCG(1, 2)), 1
	for _, size := range shape {
		cells *= size
	}
	lines := make([][]arith.Term, cells*len(shape)) // by first cell and dimension
	for cell := range cells {
		count := 1 + int64(random.ExpFloat64()*mean)
		if count > 3 && random.Float64() > share {
			continue
		}
		v, stride := s.NewVar(arith.Integer), 1
		blanks = append(blanks, v)
		s.AddClause(compare(s, model.OpGe, term(1, v)))
		for d, size := range shape {
			line := (cell-cell/stride%size*stride)*len(shape) + d
			lines[line] = append(lines[line], term(1, v), term(-count, arith.One))
			stride *= size
		}
	}
	for _, line := range lines {
		if line != nil {
			s.AddClause(s.Compare(line, model.OpEq))
		}
	}
	return blanks
}

// BenchmarkTable finds the range of every blank in a table with margins.
func BenchmarkTable(b *testing.B) {
	for _, table := range []struct {
		name        string
		shape       []int
		mean, share float64
	}{
		{"400x60", []int{400, 60}, 100, 0.01},
		{"12x12x6", []int{12, 12, 6}, 20, 0.2},
		{"12x12x6-dense", []int{12, 12, 6}, 20, 0.3},
		{"10x10x10", []int{10, 10, 10}, 20, 0.2},
	} {
		b.Run(table.name, func(b *testing.B) {
			for b.Loop() {
				s := lazysmt.New(nil)
				for _, v := range poseTable(s, table.shape, table.mean, table.share) {
					if _, err := s.Range(b.Context(), nil, v); err != nil {
						b.Fatal(err)
					}
				}
			}
		})
	}
}

// BenchmarkAllDifferent finds a hundred different numbers, as a key on unknown cells asks.
func BenchmarkAllDifferent(b *testing.B) {
	for b.Loop() {
		s := lazysmt.New(nil)
		for range 100 {
			v := s.NewVar(arith.Integer)
			s.AddClause(compare(s, model.OpGe, term(1, v)))
			for other := arith.Var(1); other < v; other++ {
				s.AddClause(compare(s, model.OpNe, term(1, v), term(-1, other)))
			}
		}
		if r, err := s.Solve(b.Context(), nil); r.Status != mus.Sat {
			b.Fatal(r.Status, err)
		}
	}
}

// BenchmarkJoins proves that a chain of foreign keys carries an equality, or an order,
// from the first relation to the last, whatever rows they hold.
func BenchmarkJoins(b *testing.B) {
	for _, op := range []model.Op{model.OpEq, model.OpLe} {
		b.Run(op.Symbol(), func(b *testing.B) {
			for b.Loop() {
				s := lazysmt.New(nil)
				if r, err := s.Solve(b.Context(), poseJoins(s, 12, 3, op)); r.Status != mus.Unsat {
					b.Fatal(r.Status, err)
				}
			}
		})
	}
}

// poseJoins returns the assumption that the claim fails.
func poseJoins(s arith.Builder, relations, rows int, op model.Op) []mus.Lit {
	type row struct {
		exists mus.Lit
		key    arith.Var
	}
	table := make([][]row, relations)
	for i := range table {
		for range rows {
			table[i] = append(table[i], row{s.NewLit(), s.NewVar(arith.Integer)})
		}
	}
	hasParent := func(child row, parents []row) mus.Lit {
		ways := []mus.Lit{child.exists.Not()}
		for _, p := range parents {
			ways = append(ways, s.Or(p.exists.Not(), compare(s, op, term(1, child.key), term(-1, p.key)).Not()).Not())
		}
		return s.Or(ways...)
	}
	var broken []mus.Lit
	for i, relation := range table {
		for j, r := range relation {
			for _, other := range relation[:j] {
				s.AddClause(r.exists.Not(), other.exists.Not(), compare(s, model.OpNe, term(1, r.key), term(-1, other.key)))
			}
			if i > 0 {
				s.AddClause(hasParent(r, table[i-1]))
			}
			if i == relations-1 {
				broken = append(broken, hasParent(r, table[0]).Not())
			}
		}
	}
	return []mus.Lit{s.Or(broken...)}
}
