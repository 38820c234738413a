package contain

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// ErrNoAnswer reports a call that was given up, as one to a share that hangs.
var ErrNoAnswer = errors.New("no answer")

// Call waits for f until ctx ends. A system call cannot be interrupted, so f then goes on, and its result is dropped.
// A panic in f is returned as an error.
func Call[T any](ctx context.Context, f func() (T, error)) (T, error) {
	var result T
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		panicked := Run(func() { result, err = f() })
		if panicked != nil {
			err = panicked
		}
	}()
	select {
	case <-done:
		return result, err
	case <-ctx.Done():
		return *new(T), context.Cause(ctx)
	}
}

// CallWithin is Call with a time limit, after which it returns ErrNoAnswer.
func CallWithin[T any](ctx context.Context, limit time.Duration, f func() (T, error)) (T, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("%w in %s", ErrNoAnswer, limit))
	defer cancel()
	return Call(ctx, f)
}

// Wait is CallWithin for a function that has no result.
func Wait(limit time.Duration, f func()) error {
	_, err := CallWithin(context.Background(), limit, func() (struct{}, error) {
		f()
		return struct{}{}, nil
	})
	return err
}
