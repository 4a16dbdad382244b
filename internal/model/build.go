package model

// Apply returns an operator applied to some arguments.
func Apply(op Op, args ...*Expr) *Expr { return &Expr{Op: op, Args: args} }

// Const returns a value as a term.
func Const(v Value) *Expr { return &Expr{Op: OpConst, Value: v} }

// Use returns a variable as a term.
func Use(v *Var) *Expr { return &Expr{Op: OpVar, Var: v} }

// Quantify returns "forall vars. body" or "exists vars. body", or body itself if there are no variables.
func Quantify(op Op, vars []*Var, body *Expr) *Expr {
	if len(vars) == 0 {
		return body
	}
	return &Expr{Op: op, Vars: vars, Args: []*Expr{body}}
}
