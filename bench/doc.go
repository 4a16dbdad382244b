// Package bench holds the Go benchmarks, which run on databases from the generator:
//
//	go test ./bench -run '^$' -bench . -count 6 | tee new.txt
//	benchstat old.txt new.txt
//
// The phase benchmarks time one stage each. The goal benchmarks each report a ratio
// of two things measured in the same run.
package bench
