package suggest

func (x *search) unbounded() (*story, bool) { return nil, false }
