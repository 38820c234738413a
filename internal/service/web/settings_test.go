package web

import (
	"bytes"
	"fmt"
	"image/color"
	"image/jpeg"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

func TestSettingsChangeOnlyWhileIdleAndOutliveAReload(t *testing.T) {
	var file *config.Config
	h := serve(t, light, func(c *config.Config) { file = c })
	for body, says := range map[string]string{
		`{"codec": "prores"}`: "uncompressed", `{"source": "gst:fakesrc"}`: "edit the config",
		`{"audio_channels": "x"}`: "audio_channels", `{"input": "sdi"}`: "card", `[1]`: "JSON object",
	} {
		if answer := h.order("settings", body, 400); !strings.Contains(answer, says) {
			t.Errorf("%s: %s", body, answer)
		}
	}
	h.order("settings", `{"audio_channels": "2"}`, 200)
	h.Reload(file)
	h.get("api/state", 200, `"value":"2","configured":"all"`)
	h.order("start", `{"name": "a"}`, 200)
	h.order("settings", `{"codec": "ffv1"}`, 400)
	h.order("stop", "", 200)
	var r report.Report
	check(t, (&recordingList{dir: h.Dir()}).decode("a", &r))
	testenv.Same(t, "stored channels", r.AudioChannels, 1)
}

func TestACardIsOpenedAgainWithItsNewConnector(t *testing.T) {
	h := serve(t, light, func(c *config.Config) { c.Channels[0].Source = "decklink-direct:7" })
	before := h.Station("a")
	h.get("api/state", 200, `"key":"input","value":"auto"`, `"composite"`, `"576i25"`)
	h.order("settings", `{"input": "composite", "mode": "auto"}`, 200)
	h.get("api/state", 200, `"value":"composite","configured":"auto"`)
	testenv.Same(t, "the same station", h.Station("a") == before, false)
}

func TestTheRoomHasTheOtherHostsAlarmsAndLink(t *testing.T) {
	here := serve(t, light)
	there := serve(t, light, func(c *config.Config) {
		c.NATS = config.NATS{URL: config.Secret(here.Address()), Host: "other"}
		c.Channels[0] = c.NewChannel("b", "feed:"+t.TempDir()+"/missing")
	})
	var room []control.Status
	testenv.Eventually(t, "the other host's alarm", func() bool {
		room = decoded[[]control.Status](t, here.get("api/room", 200))
		return len(room) == 1 && len(room[0].Alarms) > 0
	})
	testenv.Same(t, "the channel", fmt.Sprint(room[0].Host, " ", room[0].Monitor), "other "+there.url)
}

func TestOneFieldAlone(t *testing.T) {
	for mode, firstRow := range map[string]byte{"486i29.97": 1, "576i25": 0, "1080i29.97": 0} {
		m, err := capture.ParseMode(mode)
		check(t, err)
		f := capture.Format{Mode: m, Pixels: capture.UYVY}
		var picture []byte
		for y := range f.Height {
			picture = append(picture, bytes.Repeat([]byte{byte(y % 2)}, 2*f.Width)...)
		}
		for field, want := range map[int]byte{1: firstRow, 2: 1 - firstRow} {
			s := still{rows: 576, field: field}
			s.copy(f, picture)
			testenv.Same(t, fmt.Sprint(mode, " field ", field), bytes.Count(s.picture, []byte{want}), len(picture)/2)
		}
	}
}

func TestHighlightingPaintsOnlyWhatIsOutOfRange(t *testing.T) {
	painted := func(scenario string) (count int) {
		h := serve(t, light+"\n"+scenario)
		var v view
		testenv.Eventually(t, "a picture", func() bool {
			v = decoded[view](t, h.get("api/channels/a/view?detail=scopes&highlight=1", 200))
			return v.Picture != nil
		})
		picture, err := jpeg.Decode(bytes.NewReader(v.Picture))
		check(t, err)
		for i := range 720 * 486 {
			if c := color.RGBAModel.Convert(picture.At(i%720, i/720)).(color.RGBA); c.R > 240 && c.G < 20 && c.B < 20 {
				count++
			}
		}
		return count
	}
	testenv.Same(t, "red pixels in a legal picture", painted(""), 0)
	if painted("[[fault]]\nkind = 'out_of_range'\nframes = 100000") < 1000 {
		t.Error("nothing is painted")
	}
}
