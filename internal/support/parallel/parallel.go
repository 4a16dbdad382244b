// Package parallel spreads numbered jobs over the cores.
package parallel

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Workers returns a bound on the worker numbers that For hands out.
func Workers() int { return runtime.GOMAXPROCS(0) }

// For runs jobs 0 to n-1. No two jobs of one worker run at once. After a failure
// it starts no more jobs, and returns the error of the first job that failed.
func For(n int, job func(worker, i int) error) error {
	if n == 1 {
		return job(0, 0)
	}
	var (
		next, failed atomic.Int64
		group        sync.WaitGroup
		mu           sync.Mutex
		firstFailed  = n
		firstErr     error
	)
	work := func(worker int) {
		for failed.Load() == 0 {
			i := int(next.Add(1) - 1)
			if i >= n {
				return
			}
			if err := runRecovering(job, worker, i); err != nil {
				failed.Add(1)
				mu.Lock()
				if i < firstFailed {
					firstFailed, firstErr = i, err
				}
				mu.Unlock()
			}
		}
	}
	for worker := 1; worker < min(n, Workers()); worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
	return firstErr
}

// runRecovering turns a panic into an error, since no caller can recover one that
// happens on another goroutine.
func runRecovering(job func(worker, i int) error, worker, i int) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v\n%s", cause, debug.Stack())
		}
	}()
	return job(worker, i)
}

// Chunks runs job on consecutive ranges that make up 0 to n-1, each of at most
// size, in the manner of For.
func Chunks(n, size int, job func(worker, from, to int) error) error {
	return For((n+size-1)/size, func(worker, i int) error { return job(worker, i*size, min(n, (i+1)*size)) })
}

// InOrder runs jobs in the manner of For, and hands their results to use one at a time, in the
// order of the jobs. A worker starts no other job until its result has been used.
func InOrder[T any](n int, job func(worker, i int) (T, error), use func(i int, result T)) error {
	turns := make([]chan bool, n+1) // each says whether all the jobs before it succeeded
	for i := range turns {
		turns[i] = make(chan bool, 1)
	}
	turns[0] <- true
	return For(n, func(worker, i int) error {
		used := false
		defer func() { turns[i+1] <- used }()
		result, err := job(worker, i)
		if err == nil && <-turns[i] {
			use(i, result)
			used = true
		}
		return err
	})
}
