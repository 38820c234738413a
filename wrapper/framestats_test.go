package wrapper

import (
	"strings"
	"testing"

	"github.com/google/uuid"

	"recorderd/capture"
	"recorderd/vanc"
)

func TestAPanicInTheCaptionDecoderSwitchesItOff(t *testing.T) {
	mode, _ := capture.ParseMode("486i29.97")
	l, err := newLayout(Description{Format: capture.Format{Mode: mode, Pixels: capture.V210}}, uuid.New())
	if err != nil {
		t.Fatal(err)
	}
	stats := newFrameStats(l, nil)
	stats.captions = nil // so that it panics
	packet := &vanc.Received{Packet: vanc.Packet{Line: 11, DID: 0x61, SDID: 0x02, Data: []byte{0x8c, 0x94, 0x20}}}
	frame := &content{anc: vanc.Layout{SD: true}.AppendANC(vanc.NewElement(nil), packet)}
	stats.addANC(frame)
	stats.addANC(frame)
	if len(stats.events) != 1 || !strings.Contains(stats.events[0].Note, "caption decoder failed") {
		t.Errorf("events: %+v", stats.events)
	}
	if stats.packets[vanc.TypeCEA608] != 2 || stats.timedText(2, "en") != nil {
		t.Errorf("packets: %v", stats.packets)
	}
}
