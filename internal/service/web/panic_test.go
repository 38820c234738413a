package web

import (
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"recorderd/capture"
	"recorderd/internal/contain"
	"recorderd/internal/record"
	"recorderd/internal/signal/baseband"
	"recorderd/internal/testutil/testenv"
)

func TestAHandlerThatPanicsIsSwitchedOffAndReported(t *testing.T) {
	h := serve(t, light)
	calls := 0
	handler := contained(h.NewPart("a route"), func(http.ResponseWriter, *http.Request) {
		calls++
		panic("broken")
	})
	for range 2 {
		page := httptest.NewRecorder()
		handler(page, httptest.NewRequest("GET", "/", nil))
		testenv.Same(t, "status", page.Code, http.StatusServiceUnavailable)
	}
	testenv.Same(t, "calls", calls, 1)
	h.get("api/state", 200, `"problems":["a route is switched off`, `"severity":"warning"`)
}

func TestAPanicInTheTapLeavesNoViewerWaiting(t *testing.T) {
	p := newPreview(&sync.Mutex{}, func() {})
	defer p.expiry.Stop()
	mode, err := capture.ParseMode("576i25")
	check(t, err)
	short := &record.View{
		Format: capture.Format{Mode: mode, Pixels: capture.V210}, Picture: []byte{1}, Signals: &baseband.Result{},
	}
	p.still.rows = 288
	p.requests <- &p.still
	if contain.Run(func() { p.onFrame(short) }) == nil {
		t.Fatal("a short picture did not panic")
	}
	if len(p.filled) != 1 || (<-p.filled).whole {
		t.Error("the viewer does not learn that there is no picture")
	}
}
