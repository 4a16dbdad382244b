package main

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"github.com/coverstory/coverstory/internal/report"
)

// progressDelay is how long a command runs before it shows that it is still at work.
const progressDelay = time.Second

// A progress counts the files of a command that has several, or the cells of deduce.
type progress struct {
	done, total atomic.Int64
	ofCells     atomic.Bool
}

// countCells is the progress function of a deduction.
func (p *progress) countCells(done, total int) {
	p.ofCells.Store(true)
	p.total.Store(int64(total))
	p.done.Store(int64(done))
}

// showProgress draws a bar on a terminal, from when the run gets long until the command
// first writes anything or the result is called.
func (s *session) showProgress() (stop func()) {
	if !s.stderr.isTerminal() {
		return func() {}
	}
	start, quit, gone := time.Now(), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(gone)
		select {
		case <-time.After(progressDelay):
			s.drawProgress(start, quit)
		case <-quit:
		}
	}()
	stop = sync.OnceFunc(func() {
		close(quit)
		<-gone
	})
	s.stdout.before, s.stderr.before = stop, stop
	return stop
}

func (s *session) drawProgress(start time.Time, quit <-chan struct{}) {
	total := s.progress.total.Load()
	var style mpb.BarFillerBuilder = mpb.BarStyle()
	width := 30
	if total < 2 {
		total, style, width = 0, mpb.SpinnerStyle(), 1
	}
	screen := mpb.New(mpb.WithOutput(s.stderr.to), mpb.WithWidth(width), mpb.WithRefreshRate(100*time.Millisecond))
	bar := screen.New(total, style, mpb.BarRemoveOnComplete(), mpb.AppendDecorators(decor.Any(func(decor.Statistics) string {
		elapsed := time.Since(start).Truncate(time.Second)
		switch {
		case s.progress.ofCells.Load():
			return fmt.Sprintf("%d of %d cells, %v", s.progress.done.Load(), s.progress.total.Load(), elapsed)
		case total > 0:
			return fmt.Sprintf("%d of %d files, %v", s.progress.done.Load(), total, elapsed)
		case s.as != "": // the phase may be spent on hidden items
			return elapsed.String()
		default:
			return fmt.Sprintf("%v, %v", s.stats.Snapshot().Current, elapsed)
		}
	})))
	for {
		select {
		case <-time.After(100 * time.Millisecond):
			bar.SetCurrent(s.progress.done.Load())
		case <-quit:
			bar.Abort(true)
			screen.Wait()
			return
		}
	}
}

// printStats answers --stats. With --as it leaves out the times, which grow with what is hidden.
func (s *session) printStats(elapsed time.Duration) {
	p := report.NewPrinter(s.stderr, report.Style{})
	p.Stats(s.stats.Snapshot(), elapsed, s.as == "")
	_ = p.Flush() // there is nowhere left to report a failure
}
