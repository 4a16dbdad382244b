package main

import (
	"bufio"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/decide"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
)

// The answers that name no fact. Facts count from 1.
const (
	skip = 0
	quit = -1
)

// ask asks the administrator about each pending disjunction, including those that
// appear once lower ones are settled.
func (s *session) ask(ctx context.Context, d *decide.Decision, saving bool) error {
	p, lines := s.printer(), bufio.NewScanner(s.stdin)
	if !saving && len(d.Answer.Pending) > 0 {
		p.Line(report.Caution, "This is a trial: without --write or -o, your answers are not kept.")
		p.Break()
	}
	key := func(pending result.Disjunction) string {
		return pending.Level + "\n" + strings.Join(pending.OneOf, "\n")
	}
	skipped := map[string]bool{}
	for {
		left := slices.DeleteFunc(slices.Clone(d.Answer.Pending), func(pending result.Disjunction) bool { return skipped[key(pending)] })
		if len(left) == 0 {
			return p.Flush()
		}
		pending := left[0]
		number, err := question(ctx, p, lines, pending, len(left))
		p.Break()
		switch {
		case err != nil:
			return err
		case number == quit:
			return p.Flush()
		case number == skip:
			skipped[key(pending)] = true
		default:
			if err := d.Choose(ctx, pending, number-1); err != nil {
				return err
			}
		}
	}
}

// question asks until it gets an answer. The end of the input counts as quit.
func question(ctx context.Context, p *report.Printer, lines *bufio.Scanner, pending result.Disjunction, left int) (int, error) {
	p.Part(report.Strong, "At %s, at least one of these is a cover story", pending.Level)
	p.Line(report.Faint, " (%s left)", report.Count(left, "choice"))
	for i, fact := range pending.OneOf {
		p.Line(report.Plain, "  %d  %s", i+1, fact)
	}
	for {
		p.Part(report.Strong, "Which? (1 to %d, s to skip, q to stop here) ", len(pending.OneOf))
		if err := p.Flush(); err != nil {
			return quit, err
		}
		scanned := make(chan bool, 1)
		go func() { scanned <- lines.Scan() }()
		select {
		case <-ctx.Done():
			return quit, ctx.Err()
		case ok := <-scanned:
			if !ok {
				p.Break()
				return quit, lines.Err()
			}
		}
		text := strings.ToLower(strings.TrimSpace(lines.Text()))
		switch number, _ := strconv.Atoi(text); {
		case 1 <= number && number <= len(pending.OneOf):
			return number, nil
		case text == "s" || text == "skip":
			return skip, nil
		case text == "q" || text == "quit" || text == "stop":
			return quit, nil
		}
	}
}
