package control

import (
	"strings"
	"testing"
)

// statusOnly panics at every other request.
type statusOnly struct{ Handler }

func (statusOnly) Status() Status { return Status{State: Idle} }

func TestAPanicFailsOnlyItsRequest(t *testing.T) {
	d := NewDispatcher(statusOnly{})
	for range 2 {
		_, failure := d.Answer("mark", []byte(`{"request_id": "1"}`))
		if failure == nil || failure.Code != Internal || !strings.Contains(failure.Message, "internal error") {
			t.Errorf("%+v", failure)
		}
	}
	if _, failure := d.Answer("status", nil); failure != nil {
		t.Error(failure)
	}
}
