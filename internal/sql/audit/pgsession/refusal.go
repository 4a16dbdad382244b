package pgsession

import (
	"slices"
	"strings"
)

// A Refusal is an error of the server. Its texts may quote values.
type Refusal struct {
	Code                                     string // the SQLSTATE
	Message, Detail, Hint, Constraint, Where string
}

// The SQLSTATEs that callers tell apart.
const (
	ForeignKeyViolation = "23503"
	UniqueViolation     = "23505"
	ExclusionViolation  = "23P01"
	Denied              = "42501" // for want of a privilege, or by a policy
	connectionFailure   = "08006"
	readOnly            = "25006"
)

// Is reports whether there is a refusal, and its code starts with one of some codes or classes.
func (r *Refusal) Is(codes ...string) bool {
	return r != nil && slices.ContainsFunc(codes, func(code string) bool { return strings.HasPrefix(r.Code, code) })
}

// Inconclusive reports whether a statement was stopped by something that says
// nothing of what its role may do: a timeout, a lock, a lack of resources, or the
// transaction being read-only.
func (r *Refusal) Inconclusive() bool {
	return r.Is("08", "40", "53", "54", "55P03", "57", "58", "XX", readOnly)
}

// Conflict reports whether a key or an exclusion constraint refused a write.
func (r *Refusal) Conflict() bool {
	return r.Is(UniqueViolation, ExclusionViolation) && r.Constraint != ""
}

// BadValue reports whether a write was refused for its values, by a type or a constraint.
func (r *Refusal) BadValue() bool { return r.Is("22", "23") }

// Raised reports whether the error came from within a function.
func (r *Refusal) Raised() bool { return r != nil && r.Where != "" && !r.Inconclusive() }

// Cause says what became of a statement, in words that quote no value.
func (r *Refusal) Cause() string {
	switch {
	case r.Is("55P03"):
		return "was cut off while it waited for a lock"
	case r.Is("57014"):
		return "was cut off; --statement-timeout gives it longer"
	case r.Is(readOnly):
		return "writes, which only --scratch allows"
	default:
		return "failed with SQLSTATE " + r.Code
	}
}
