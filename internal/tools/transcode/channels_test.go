package transcode

import (
	"reflect"
	"testing"

	"recorderd/capture"
	"recorderd/report"
	"recorderd/wrapper"
)

func choice(t *testing.T, wanted ...int) channelChoice {
	c, err := chooseChannels(wanted, 4)
	check(t, err)
	return c
}

func same(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+.400v\nwant %+.400v", what, got, want)
	}
}

func TestAFrameFollowsTheChoiceOfChannels(t *testing.T) {
	dolby := capture.Coded{Bits: 20, Type: 28}
	r := wrapper.Record{Audible: 0b1001}
	r.Sound = []int32{1, 0, 3, 4, 5, 0, 7, 8}
	r.LTCChannel = 4
	r.Signals.Coded[2] = dolby
	same(t, "lost of 1,3,4", choice(t, 0, 2, 3).firstLost(r.Sound), 0)
	c := choice(t, 3, 2)
	same(t, "lost of 4,3", c.firstLost(r.Sound), 1)
	c.applyToFrame(&r)
	want := wrapper.Record{Audible: 0b01}
	want.Sound = []int32{4, 3, 8, 7}
	want.LTCChannel = 1
	want.Signals.Coded[1] = dolby
	same(t, "frame", r, want)
}

func TestEventsFollowTheChoiceOfChannels(t *testing.T) {
	type event = report.Event
	unstored := event{Kind: report.ChannelSilent, AudioChannel: 5, Note: "audio channel 5 of the source has programme"}
	const quiet = "The tone on channel 3 is 2.5 dB below -20 dBFS."
	for _, c := range [][2]event{
		{{Kind: report.Clipping, AudioChannel: 2, Note: "channel 2"}},
		{{Kind: report.Phase, AudioChannel: 1, Note: "channels 1, 2 have opposite polarity"}},
		{
			{Kind: report.Clipping, Note: "channels 2, 3, below full scale"},
			{Kind: report.Clipping, AudioChannel: 2, Note: "channel 2, below full scale"},
		},
		{
			{Kind: report.Phase, AudioChannel: 3, Note: "channels 3, 4 have opposite polarity"},
			{Kind: report.Phase, AudioChannel: 2, Note: "channels 2, 3 have opposite polarity"},
		},
		{
			{Kind: report.Tone, Note: "1000 Hz: The tone on channel 2 is 1.5 dB above -20 dBFS. " + quiet},
			{Kind: report.Tone, Note: "1000 Hz: The tone on channel 2 is 2.5 dB below -20 dBFS."},
		},
		{{Kind: report.Mark, Note: "hum on channel 3"}, {Kind: report.Mark, Note: "hum on channel 3"}},
		{unstored, unstored},
	} {
		got := c[0]
		if !choice(t, 0, 2, 3).applyToEvent(&got) {
			got = event{}
		}
		same(t, c[0].Note, got, c[1])
	}
}

func TestTheDescriptionFollowsTheChoiceOfChannels(t *testing.T) {
	var d wrapper.Description
	d.Metadata = wrapper.Metadata{AudioLayout: "4TracksAudio", ChannelLabels: []string{"L", "R", "C"}}
	d.Extras.Analysis = report.Analysis{
		LineUp:   &report.LineUp{Tone: &report.ToneReading{DBFS: []float64{-1, -2, -3, -4}}},
		Loudness: []report.Loudness{{AudioChannels: []int{1, 2}}, {AudioChannels: []int{3, 4}, TruePeakDBTP: -3}},
	}
	choice(t, 1, 2, 3).applyToDescription(&d)
	same(t, "metadata", d.Metadata, wrapper.Metadata{ChannelLabels: []string{"R", "C"}})
	same(t, "tone", d.Extras.Analysis.LineUp.Tone.DBFS, []float64{-2, -3, -4})
	same(t, "loudness", d.Extras.Analysis.Loudness, []report.Loudness{{AudioChannels: []int{2, 3}, TruePeakDBTP: -3}})
}
