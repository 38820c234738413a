package contain

import (
	"fmt"
	"sync/atomic"
)

// Part is something that a recording can do without. Its first panic switches it off.
type Part struct {
	name    string
	onPanic func(error)
	failure atomic.Pointer[error]
}

// NewPart returns a part that calls onPanic once, when it is switched off.
func NewPart(name string, onPanic func(error)) *Part {
	return &Part{name: name, onPanic: onPanic}
}

// Do calls f, unless the part is off. It returns an error if the part was off, or is off now.
// f must release its locks with defer.
func (p *Part) Do(f func()) error {
	if failure := p.failure.Load(); failure != nil {
		return *failure
	}
	panicked := Run(f)
	if panicked == nil {
		return nil
	}
	failure := fmt.Errorf("%s is switched off until a restart: %w", p.name, panicked)
	first := p.failure.CompareAndSwap(nil, &failure)
	if first {
		p.onPanic(failure)
	}
	return failure
}
