package limit_test

import (
	"testing"

	"github.com/coverstory/coverstory/internal/support/limit"
)

func TestASetOverridesOnlyWhatItNames(t *testing.T) {
	set := limit.Set{limit.Nesting: 0}
	if set.Of(limit.Nesting) != 0 || set.Of(limit.Digits) != limit.Defaults[limit.Digits] || limit.Set(nil).Of(limit.Nesting) == 0 {
		t.Errorf("got nesting %d and digits %d", set.Of(limit.Nesting), set.Of(limit.Digits))
	}
}

func TestTheErrorNamesTheLimitAndTheFlag(t *testing.T) {
	const text = `the limit "digits" of 7 was passed; raise it with --limit digits=N`
	for place, want := range map[string]string{"": text, "spec.yaml:3": "spec.yaml:3: " + text} {
		if got := (limit.Set{limit.Digits: 7}).Exceeded(limit.Digits, place).Error(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
