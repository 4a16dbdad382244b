package table

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/model"
)

// BenchmarkLoad reports, beside the time per row, how many times faster loading is
// than splitting the same text with encoding/csv and putting the names in a map.
func BenchmarkLoad(b *testing.B) {
	for _, shape := range []struct {
		name, relation, row string
		keys                int // 0: a key for each row
	}{
		{"plain", salary, "e%08d,%d,U,\n", 0},
		{"quoted", salary, "\"e%08d\",%d,\"U\",\r\n", 0},
		{"long-names", salary, "someone.%08d@example.com,%d,S:NATO,\n", 0},
		{"number-key", "Salary: employee int, amount decimal", "%d,%d.25,U,\n", 0},
		{"ten-keys", salary, "e%d,%d,U,\n", 10},
	} {
		for _, rows := range []int{10, 100_000, 1_000_000} {
			b.Run(fmt.Sprintf("%s/%d", shape.name, rows), func(b *testing.B) {
				content := []byte("employee,amount,level,cover\n")
				for _, key := range rand.New(rand.NewPCG(1, 2)).Perm(rows) {
					amount := key % 9973
					if shape.keys > 0 {
						key, amount = key%shape.keys, key/shape.keys
					}
					content = fmt.Appendf(content, shape.row, key, amount)
				}
				benchmarkLoad(b, shape.relation, content, rows)
			})
		}
	}
}

func benchmarkLoad(b *testing.B, relation string, content []byte, rows int) {
	plain := timePlainSplit(b, content)
	source := saved(b, b.TempDir(), newSchema(b, relation), string(content), "Salary labelled")[0]
	b.ReportAllocs()
	for b.Loop() {
		db := model.NewDatabase(newSchema(b, relation))
		source.Relation = db.Relations[0]
		must(b, Load(b.Context(), db, []Source{source}, nil))
		if got := db.Table(source.Relation).Len(); got != rows {
			b.Fatalf("got %d rows", got)
		}
	}
	each := float64(b.Elapsed()) / float64(b.N)
	b.ReportMetric(each/float64(rows), "ns/row")
	b.ReportMetric(float64(plain)/each, "times-faster")
}

func timePlainSplit(b *testing.B, content []byte) time.Duration {
	start, names := time.Now(), map[string]int{}
	r := csv.NewReader(bytes.NewReader(content))
	r.ReuseRecord = true
	for record, err := r.Read(); err != io.EOF; record, err = r.Read() {
		must(b, err)
		names[record[0]]++
	}
	return time.Since(start)
}
