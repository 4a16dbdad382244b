package limit_test

import (
	"maps"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/support/limit"
)

func TestTheManualGivesEachDefault(t *testing.T) {
	page, err := os.ReadFile("../../../docs/security.md")
	if err != nil {
		t.Fatal(err)
	}
	stated := limit.Set{}
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z-]+)` \\| ([0-9,]+) \\|").FindAllStringSubmatch(string(page), -1) {
		stated[limit.Name(row[1])], err = strconv.Atoi(strings.ReplaceAll(row[2], ",", ""))
		if err != nil {
			t.Fatal(err)
		}
	}
	if !maps.Equal(stated, limit.Defaults) {
		t.Errorf("the manual gives %v, but the defaults are %v", stated, limit.Defaults)
	}
}
