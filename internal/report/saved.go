package report

// Saved says what became of a command's edits.
type Saved struct {
	Path   string // the spec or the file that holds the result; empty if none was asked for
	Edited bool   // the reader's view differs from what was read
	View   string // the reader's level, if that is below the top
}

// Saved ends a report by saying what was written, or how to write it.
func (p *Printer) Saved(saved Saved) {
	if saved.View != "" {
		p.Break()
		p.Line(Plain, "This report speaks only of the view at %s.", saved.View)
	}
	switch {
	case saved.Path != "":
		p.Break()
		p.Line(Plain, "The result is in %s.", saved.Path)
	case saved.Edited:
		p.Break()
		p.Line(Plain, "Nothing was written. Add --write to change the files in place, or -o FILE for a copy.")
	}
}
