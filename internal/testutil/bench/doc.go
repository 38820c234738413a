// Package bench holds the benchmarks of the whole recorder, which `make bench`
// runs. docs/performance.md has their results.
package bench
