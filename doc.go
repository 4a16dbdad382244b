// Package coverstory finds what a multilevel database gives away, and mends it.
//
// [Load] reads a spec from the disk, and [LoadFS] from any file system.
// [Spec.Check] says whether the readers at any clearance can tell
// that something is hidden from them. [Spec.View] and [Spec.Query] show the world
// that a reader believes in, and [Spec.As] chooses that reader. [Spec.Repair] works
// out which facts must be marked as cover stories. [Spec.Transact] and [Spec.Apply] do so
// after each of some transactions. All three return a new spec, which [Spec.Write] writes out.
//
// # Errors
//
// A finding is an answer, not an error. Bad input gives an [*InputError], which lists
// each mistake with its place. Any other error means that there is no verdict: the
// context ended, a limit was passed (a [*LimitError]), or the solver or the disk
// failed. It is never a pass.
//
// Facts, labels and formulas are text, written as in a spec: Salary(Dupont, 1500),
// S:NATO+CRYPTO. [Fact] writes a fact from its values.
package coverstory
