package main

import (
	"bufio"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/report"
)

// The answers that name no fact. Facts count from 1.
const (
	skip = 0
	quit = -1
)

// ask puts each pending disjunction to the administrator, also those that come to
// light on the way.
func (s *session) ask(ctx context.Context, d *decision, saving bool) error {
	p, lines := s.printer(), bufio.NewScanner(s.stdin)
	if !saving && len(d.Pending) > 0 {
		p.Line(report.Caution, "This is a trial: without --write or -o, your answers are not kept.")
		p.Break()
	}
	key := func(pending result.Disjunction) string {
		return pending.Level + "\n" + strings.Join(pending.OneOf, "\n")
	}
	skipped := map[string]bool{}
	for {
		left := slices.DeleteFunc(slices.Clone(d.Pending), func(pending result.Disjunction) bool { return skipped[key(pending)] })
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
			if err := d.step(ctx, []model.Edit{coverOf(pending.Facts[number-1], d.levelOf(pending))}); err != nil {
				return err
			}
		}
	}
}

// question asks until it gets an answer. The end of the input is one to quit.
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
