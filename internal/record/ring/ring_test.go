package ring

import (
	"testing"
)

func TestEverySlotArrivesInOrderWithBothSidesSleeping(t *testing.T) {
	const count = 200_000
	r := New(make([]int, 3))
	go func() {
		for i := range count {
			for r.Claim() == nil {
				<-r.Freed()
			}
			*r.Claim() = i
			r.Publish()
		}
	}()
	for i := range count {
		for r.Backlog() == 0 {
			<-r.Filled()
		}
		if got := *r.Take(); got != i {
			t.Fatalf("got %d, want %d", got, i)
		}
		r.Release()
	}
}

func TestHeldSlotsAreNotReusedAndCanBeTakenAgain(t *testing.T) {
	r := New(make([]int, 2))
	for i := range 2 {
		*r.Claim() = i
		r.Publish()
		r.Take()
	}
	if r.Claim() != nil || r.Take() != nil || r.Held() != 2 {
		t.Fatal("a ring whose slots are all held offers one")
	}
	r.Release()
	r.Rewind(5)
	if r.Claim() == nil || *r.Take() != 1 {
		t.Fatal("the slot that is still held did not come again")
	}
}

func TestAnEmptyRingDoesNotWakeItsConsumer(t *testing.T) {
	r := New(make([]int, 2))
	filled := r.Filled()
	if len(filled) != 0 {
		t.Fatal("woken with nothing published")
	}
	r.Publish()
	if len(filled) != 1 {
		t.Fatal("not woken")
	}
}
