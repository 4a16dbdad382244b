package spec_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/coverstory/coverstory/internal/read/spec"
)

// bulkForms holds, for each way to write many facts, what follows the label and
// the form of a line.
var bulkForms = map[string][2]string{
	"block":  {" |", "    Salary(e%d, %d)\n"},
	"list":   {"", "    - Salary(e%d, %d)\n"},
	"quoted": {"", "    - 'Salary(e%d, %d)'\n"},
}

func bulk(form string, facts int) []byte {
	text := bytes.NewBufferString(payroll + "facts:\n  U:" + bulkForms[form][0] + "\n")
	for i := range facts {
		fmt.Fprintf(text, bulkForms[form][1], i, i%5000)
	}
	return text.Bytes()
}

func TestManyFactsTakeFewAllocations(t *testing.T) {
	const facts = 40_000
	for form := range bulkForms {
		data := bulk(form, facts)
		allocations := testing.AllocsPerRun(1, func() {
			db, err := spec.Parse(t.Context(), "spec.yaml", data, nil)
			if err != nil || db.Table(db.Relation("Salary")).Len() != facts {
				t.Fatal(form, err)
			}
		})
		if allocations > facts/10 {
			t.Errorf("%s: %v allocations for %d facts", form, allocations, facts)
		}
	}
}

// A countdown is a context that ends once it has been asked often enough.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	c.left--
	if c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationIsNeverAShorterSpec(t *testing.T) {
	for form := range bulkForms {
		data := bulk(form, 3000)
		whole := &countdown{t.Context(), 1 << 30}
		if _, err := spec.Parse(whole, "spec.yaml", data, nil); err != nil {
			t.Fatal(err)
		}
		for left := 1<<30 - whole.left - 1; left > 0; left = left * 3 / 4 {
			if _, err := spec.Parse(&countdown{t.Context(), left}, "spec.yaml", data, nil); !errors.Is(err, context.Canceled) {
				t.Errorf("%s, cancelled at look %d: got %v", form, left, err)
			}
		}
	}
}

func BenchmarkInlineFacts(b *testing.B) {
	for _, form := range []string{"block", "list", "quoted"} {
		for _, facts := range []int{100_000, 1_000_000} {
			b.Run(fmt.Sprintf("%s/%d", form, facts), func(b *testing.B) {
				data := bulk(form, facts)
				b.SetBytes(int64(len(data)))
				b.ReportAllocs()
				for b.Loop() {
					if _, err := spec.Parse(b.Context(), "spec.yaml", data, nil); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
