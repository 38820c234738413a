package logging

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/creack/pty"

	"recorderd/wrapper"
)

func TestAFlappingSignalBecomesACountThatMissesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var notices, events, frames int
		d := NewEventLimiter(func(n Notice) {
			notices++
			if n.Ended {
				events = events + n.Count
				frames = frames + int(n.Frames)
			}
		})
		for n := range int64(500) { // for a minute
			d.Add("a.mxf", wrapper.Event{Kind: wrapper.NoSignal, Frame: 3 * n}, false)
			d.Add("a.mxf", wrapper.Event{Kind: wrapper.NoSignal, Frame: 3 * n, Frames: 2}, true)
			time.Sleep(120 * time.Millisecond)
		}
		d.Close()
		if notices > 20 || events != 500 || frames != 1000 {
			t.Errorf("%d notices tell of %d events and %d frames", notices, events, frames)
		}
	})
}

func TestTheLogIsReadableOnATerminalAndJSONOtherwise(t *testing.T) {
	notice := Notice{Event: wrapper.Event{Kind: wrapper.Mark, Note: "a\x1b[2Jb"}, Ended: true}
	var plain bytes.Buffer
	log := New(&plain)
	Event(&log, notice)
	if !json.Valid(plain.Bytes()) {
		t.Errorf("%q", &plain)
	}
	screen, terminal, err := pty.Open()
	if err != nil {
		t.Skip(err)
	}
	defer screen.Close()
	defer terminal.Close()
	log = New(terminal)
	Event(&log, notice)
	b := make([]byte, 1000)
	if n, _ := screen.Read(b); !strings.Contains(string(b[:n]), "mark: a [2Jb") || bytes.Contains(b, []byte("{")) {
		t.Errorf("%q", b[:n])
	}
}
