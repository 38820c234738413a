package control

import (
	"encoding/json"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
)

// counter is a Handler that counts what it is asked to do.
type counter struct{ atomic.Int64 }

func (c *counter) did() (Status, error)                        { return Status{Frames: c.Add(1)}, nil }
func (c *counter) Start(StartRequest) (Status, error)          { return c.did() }
func (c *counter) Mark(MarkRequest) (Status, error)            { return c.did() }
func (c *counter) SetDuration(DurationRequest) (Status, error) { return c.did() }
func (c *counter) Deck(DeckRequest) (DeckStatus, error)        { return DeckStatus{}, nil }
func (c *counter) Stop() (StopReply, error)                    { return StopReply{}, nil }
func (c *counter) Status() Status                              { return Status{} }

func TestARequestIDActsOnceEvenWhenRepeatedAtOnce(t *testing.T) {
	var c counter
	d := NewDispatcher(&c)
	var asking sync.WaitGroup
	for range 20 {
		asking.Go(func() { _, _ = d.Answer("start", []byte(`{"request_id":"a"}`)) })
	}
	asking.Wait()
	if c.Load() != 1 {
		t.Errorf("%d starts", c.Load())
	}
	for n := range 2 * maxRemembered {
		_, _ = d.Answer("mark", fmt.Appendf(nil, `{"request_id":"%d"}`, n))
	}
	if c.Load() != 1+2*maxRemembered || len(d.answers) != maxRemembered {
		t.Errorf("%d requests, %d maxRemembered", c.Load(), len(d.answers))
	}
}

func FuzzAnswer(f *testing.F) {
	f.Add(uint8(0), []byte(`{"name":"a","metadata":{"b":[1]},"transfer":{"in":"x"}}`))
	f.Add(uint8(3), []byte("\ufeff{\"note\":1}"))
	f.Fuzz(func(t *testing.T, request uint8, body []byte) {
		var c counter
		reply, failure := NewDispatcher(&c).Answer(requests[int(request)%len(requests)], body)
		if !json.Valid(reply) || failure != nil && (c.Load() > 0 || failure.Code == Internal) {
			t.Errorf("%s, %v", reply, failure)
		}
	})
}
