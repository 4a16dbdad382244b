package engine

import (
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/result"
)

// Stated returns where and how a constraint is written, for the readers at a level.
func (e *Engine) Stated(c *model.Constraint, at model.Label) (result.Place, string) {
	return e.stated(c, at)
}
