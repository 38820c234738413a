package analysis

import (
	"math"
	"strings"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/timecode"
)

// during is a from one time to another, and otherwise b.
func during(from, to float64, a, b signal) signal {
	return func(t float64) float64 {
		if t >= from && t < to {
			return a(t)
		}
		return b(t)
	}
}

func mix(a, b signal, gain float64) signal {
	return func(t float64) float64 { return a(t) + gain*b(t) }
}

func cut(s signal, limit float64) signal {
	return func(t float64) float64 { return min(max(s(t), -limit), limit) }
}

func ltc(dBFS float64) signal {
	var samples []int32
	for frame := range int64(100) {
		samples = timecode.AppendLTC(samples, timecode.FromFrames(frame, 25, false).Word(25), 25, 1920, math.MaxInt32/2)
	}
	return func(t float64) float64 { return float64(samples[int(t*48000+0.5)]) / (1 << 30) * math.Pow(10, dBFS/20) }
}

// underProgramme returns a bench whose picture counts as programme, though it gets none.
func underProgramme(file File, s Settings) *bench {
	s.Off = append(s.Off, "analysis_skipped")
	b := benchOf(file, s)
	b.programme.stretch = 0
	b.programme.changes = programmeChanges
	b.programme.found = true
	b.programme.end = math.MaxInt32
	b.picture.content = movingContent
	return b
}

func TestAudio(t *testing.T) {
	left := music(220)
	right := music(290)
	// Syllables fade in and out, with nothing between them.
	speech := func(t float64) float64 { return left(t) * math.Pow(max(math.Sin(9*t), 0), 2) }
	for name, test := range map[string]struct {
		channels []signal
		stored   []int
		// ltcUntil is the frame up to which the decoder reads timecode from channel 2.
		ltcUntil int64
		coded    uint32
		faults   capture.Faults
		want     []string
		channel  int
		note     string
	}{
		"music":                {channels: []signal{left, right}},
		"speech":               {channels: []signal{speech, speech}},
		"a tone at full scale": {channels: []signal{sine(100, 0), sine(50, -20)}},
		"one a little above it": {
			channels: []signal{left, sine(100, 0.1)}, want: []string{"warning clipping 0+100"}, channel: 2,
		},
		"clipping below full scale": {
			channels: []signal{during(1, 2, cut(sine(440, -9), 0.25), left), right},
			want:     []string{"warning clipping 25+25"}, channel: 1, note: "below full scale",
		},
		"one quiet channel": {channels: []signal{sine(100, -55), quiet}},
		"hum":               {channels: []signal{sine(100, -65), sine(100, -65)}, want: []string{"warning silence 0+100"}},
		"made-up silence":   {channels: []signal{quiet, quiet}, faults: capture.AudioGap},
		"a channel dies": {
			channels: []signal{speech, during(1, 3, hiss(-56), right)},
			want:     []string{"warning channel_silent 25+50"}, channel: 2,
		},
		"a channel is never used": {
			channels: []signal{left, hiss(-70)}, want: []string{"note channel_silent 0+100"}, channel: 2,
		},
		"programme is not stored": {
			channels: []signal{left, quiet, during(2, 4, right, quiet)}, stored: []int{0},
			want: []string{"warning channel_silent 50+50"}, channel: 3, note: "not being stored",
		},
		"a copy and timecode are not stored": {channels: []signal{left, left, ltc(-12)}, stored: []int{0}},
		"a mute of 40 ms": {
			channels: []signal{during(2.011, 2.051, quiet, left), right},
			want:     []string{"warning audio_dropout 50+2"}, channel: 1,
		},
		"a mute of 30 ms": {channels: []signal{during(2.011, 2.041, quiet, left), right}},
		"a mute of both, down to hiss": {
			channels: []signal{during(2, 2.4, hiss(-66), left), during(2, 2.4, hiss(-66), right)},
			want:     []string{"warning audio_dropout 50+10"}, note: "channels 1, 2",
		},
		"opposite polarity": {
			channels: []signal{left, during(1, 3, mix(quiet, left, -0.7), left)},
			want:     []string{"warning phase 25+50"}, channel: 1,
		},
		"only timecode": {
			channels: []signal{quiet, ltc(-12)}, ltcUntil: 100,
			want: []string{"warning silence 0+100", "note channel_silent 0+100"},
		},
		"timecode at full scale that is not decoded yet": {channels: []signal{left, ltc(0)}},
		"a leak does not hide programme": {
			channels: []signal{quiet, mix(sine(100, -18), ltc(-60), 1)}, stored: []int{1}, ltcUntil: 100,
		},
		"a leak does not hide clipping": {
			channels: []signal{left, mix(during(0.2, 4, sine(2000, 3), quiet), ltc(-60), 1)}, ltcUntil: 5,
			want: []string{"warning clipping 5+95"}, channel: 2,
		},
		"coded audio": {channels: []signal{hiss(0), during(1, 3, quiet, hiss(0))}, coded: 3},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := formatOf(t, "576i25", capture.V210, len(test.channels))
			file := fileOf(f)
			if test.stored != nil {
				file.StoredChannels = test.stored
				file.Description.Format.Channels = len(test.stored)
			}
			b := underProgramme(file, Settings{Silence: time.Second})
			b.in.Faults = test.faults
			b.in.CodedChannels = test.coded
			for frame := range int64(100) {
				b.in.LTCChannel = 2 * int(count(frame < test.ltcUntil))
				b.add(nil, audioOf(f, frame, test.channels...))
			}
			events := b.expect(t, test.want...).Events
			if len(events) == 1 && (events[0].AudioChannel != test.channel || !strings.Contains(events[0].Note, test.note)) {
				t.Errorf("%+v", events[0])
			}
		})
	}
}

func TestAFlickeringFaultIsOneEvent(t *testing.T) {
	f := formatOf(t, "576i25", capture.V210, 1)
	loud := sine(440, 3)
	s := during(0.2, 0.28, loud, during(0.4, 0.52, loud, during(1.6, 1.64, loud, sine(440, -20))))
	b := underProgramme(fileOf(f), defaultSettings)
	for frame := range int64(60) {
		b.add(nil, audioOf(f, frame, s))
	}
	e := b.expect(t, "warning clipping 5+8", "warning clipping 40+1").Events[0]
	if e.Note != "channel 1, in 5 of these frames" {
		t.Error(e.Note)
	}
}
