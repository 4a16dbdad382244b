package sqldb

import (
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/postgres"
)

// PasswordHider returns what hides each command-line argument that is an address
// with a password, in all the spellings that a message may give it. It is nil if
// there is no such argument.
func PasswordHider(args []string) *strings.Replacer {
	var pairs []string
	for _, arg := range args {
		if strings.HasPrefix(arg, "-") {
			_, arg, _ = strings.Cut(arg, "=")
		}
		if !postgres.IsAddress(arg) || !regexp.MustCompile(`(?is):.*:.*@|^[^/]*:[^/].*@|password\s*=`).MatchString(arg) {
			continue
		}
		for _, spelling := range []string{arg, filepath.Clean(arg), filepath.Dir(arg), strings.Join(strings.Fields(arg), " ")} {
			if quoted := strconv.Quote(spelling); strings.ContainsAny(spelling, "@=") {
				pairs = append(pairs, spelling, postgres.Anonymous, quoted[1:len(quoted)-1], postgres.Anonymous)
			}
		}
	}
	if pairs == nil {
		return nil
	}
	return strings.NewReplacer(pairs...)
}
