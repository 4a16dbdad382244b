package sqlite

import (
	"context"
	"crypto/sha256"
	"database/sql/driver"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	modernc "modernc.org/sqlite"

	"github.com/coverstory/coverstory/internal/sql/catalog"
)

// Scan visits each row of a table.
func (s *Source) Scan(ctx context.Context, t *catalog.Table, label string, visit func(*catalog.Row) error) error {
	var selected []string
	for _, c := range t.Columns {
		selected = append(selected, "+"+c.SQL) // with no declared type, the driver leaves dates as they are stored
	}
	if label != "" {
		selected = append(selected, "+("+label+"\n)")
	}
	// An index that holds all the columns would give the rows in its own order.
	query := "SELECT " + strings.Join(selected, ", ") + " FROM " + from(t) + " NOT INDEXED"
	err := s.conn.Raw(func(conn any) error {
		rows, err := conn.(driver.QueryerContext).QueryContext(ctx, query, nil)
		if err != nil {
			return err
		}
		defer rows.Close()
		return readRows(rows, len(t.Columns), visit)
	})
	if _, fromSQLite := errors.AsType[*modernc.Error](err); fromSQLite {
		return s.explain(ctx, fmt.Errorf("reading %s: %w", catalog.Printable(t.Name), err))
	}
	return err
}

func readRows(rows driver.Rows, columns int, visit func(*catalog.Row) error) error {
	values := make([]driver.Value, len(rows.Columns()))
	cells := make([]catalog.Cell, len(values))
	row := &catalog.Row{Cells: cells[:columns]}
	for {
		if err := rows.Next(values); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		for i, v := range values {
			cells[i] = cellOf(cells[i].Text[:0], v)
		}
		row.Label = cells[len(cells)-1]
		if err := visit(row); err != nil {
			return err
		}
	}
}

func cellOf(buffer []byte, v driver.Value) catalog.Cell {
	switch v := v.(type) {
	case int64:
		return catalog.Cell{Class: catalog.Integer, Text: strconv.AppendInt(buffer, v, 10)}
	case float64:
		if math.IsInf(v, 0) {
			return catalog.Cell{Class: catalog.String, Text: strconv.AppendFloat(buffer, v, 'f', -1, 64)}
		}
		return catalog.Cell{Class: catalog.Float, Text: strconv.AppendFloat(buffer, v, 'f', -1, 64)}
	case string:
		if !utf8.ValidString(v) || strings.IndexByte(v, 0) >= 0 {
			return binaryCell(buffer, []byte(v))
		}
		return catalog.Cell{Class: catalog.String, Text: append(buffer, v...)}
	case []byte:
		return binaryCell(buffer, v)
	default:
		return catalog.Cell{Class: catalog.Null, Text: buffer}
	}
}

func binaryCell(buffer, value []byte) catalog.Cell {
	prefix := catalog.BinaryPrefix
	if len(value) > catalog.LongestBinary {
		digest := sha256.Sum256(value)
		prefix, value = catalog.DigestPrefix, digest[:]
	}
	return catalog.Cell{Class: catalog.Binary, Text: hex.AppendEncode(append(buffer, prefix...), value)}
}
