package parallel_test

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/coverstory/coverstory/internal/support/parallel"
)

func TestChunksCoverEachPlaceOnceAndNoWorkerOverlaps(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for _, n := range []int{0, 1, 7, 8, 100} {
		visits, busy := make([]int, n), make([]atomic.Bool, parallel.Workers())
		err := parallel.Chunks(n, 7, func(worker, from, to int) error {
			if busy[worker].Swap(true) || to-from > 7 {
				return fmt.Errorf("worker %d was given %d to %d", worker, from, to)
			}
			defer busy[worker].Store(false)
			runtime.Gosched()
			for i := from; i < to; i++ {
				visits[i]++
			}
			return nil
		})
		if err != nil || !slices.Equal(visits, slices.Repeat([]int{1}, n)) {
			t.Errorf("%d places: %v, %v", n, visits, err)
		}
	}
}

func TestTheErrorIsThatOfTheEarliestJobThoughItFailsLast(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	earliest, laterFailed := errors.New("earliest"), make(chan struct{})
	var started atomic.Int64
	err := parallel.For(100, func(_, i int) error {
		started.Add(1)
		if i == 0 {
			<-laterFailed
			return earliest
		}
		defer close(laterFailed)
		return errors.New("later")
	})
	if !errors.Is(err, earliest) || started.Load() != 2 {
		t.Errorf("got %v after %d jobs", err, started.Load())
	}
}

func TestAPanicIsAnError(t *testing.T) {
	err := parallel.For(3, func(int, int) error { panic("planted") })
	if err == nil || !strings.HasPrefix(err.Error(), "internal error: planted") {
		t.Errorf("got %v", err)
	}
}

func TestInOrderUsesResultsInOrderUpToTheFirstFailure(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	const jobs = 50
	for _, failing := range []int{0, 17, jobs} {
		var used []int
		err := parallel.InOrder(jobs, func(_, i int) (int, error) {
			if i == failing {
				panic("planted")
			}
			runtime.Gosched()
			return i, nil
		}, func(_, result int) { used = append(used, result) })
		if (err != nil) != (failing < jobs) || len(used) != failing || !slices.IsSorted(used) {
			t.Errorf("with job %d failing: used %v, error %v", failing, used, err)
		}
	}
}
