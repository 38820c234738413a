package gst

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"recorderd/capture"
	"recorderd/internal/native/gstreamer"
	"recorderd/timecode"
)

var (
	ajaInputs = namesOf("sdi=sdi-1 hdmi=hdmi-1")
	ajaModes  = namesOf(`486i29.97=525-5994 576i25=625-5000 720p23.98=720p-2398 720p25=720p-2500 720p50=720p-5000
		720p59.94=720p-5994 720p60=720p-6000 1080i25=1080i-5000 1080i29.97=1080i-5994 1080i30=1080i-6000
		1080p23.98=1080p-2398 1080p24=1080p-2400 1080p25=1080p-2500 1080p29.97=1080p-2997 1080p30=1080p-3000
		1080p50=1080p-5000-a 1080p59.94=1080p-5994-a 1080p60=1080p-6000-a`)
	// The plugin has these two the wrong way round: for vitc, it passes true as the inEmbeddedLTC
	// of AJA's NTV2InputSourceToTimecodeIndex.
	ajaTimecodes = namesOf("vitc=atc-ltc atc-ltc=vitc")
	ajaKinds     = map[string]timecode.Kind{
		"vitc": timecode.ATCVITC1, "atc-ltc": timecode.ATCLTC, "ltc-1": timecode.LTC, "ltc-2": timecode.LTC,
	}
)

func ajaTimecode(o CardOptions) string   { return cmp.Or(o.Timecode, "vitc") }
func ajaAudioInput(o CardOptions) string { return cmp.Or(o.AudioInput, "embedded") }

func ajaPipeline(number int, o CardOptions, allPackets bool) string {
	audio := ajaAudioInput(o)
	if audio == "embedded" && strings.HasPrefix(o.Input, "hdmi") {
		audio = "hdmi"
	}
	element := fmt.Sprintf("%s device-identifier=%d input-source=%s video-format=%s timecode-index=%s audio-source=%s",
		ajaElement, number, ajaInputs.theirs(o.Input), ajaModes.theirs(o.Mode),
		ajaTimecodes.theirs(ajaTimecode(o)), audio)
	// A channel has its own frame store and audio system, so inputs can record at once.
	if n, ok := strings.CutPrefix(o.Input, "sdi-"); ok {
		element += fmt.Sprintf(" channel=%d", n[0]-'1')
	}
	if allPackets {
		element += " attach-ancillary-meta=true"
	}
	return element + " ! ajasrcdemux name=d d.video ! appsink name=video d.audio ! appsink name=audio"
}

func connectAJA(s *Source, number int, o CardOptions, version string) error {
	allPackets := gstreamer.HasProperty(ajaElement, "attach-ancillary-meta")
	err := s.connect(ajaPipeline(number, o, allPackets))
	if errors.Is(err, gstreamer.ErrStart) {
		return fmt.Errorf("AJA card %d is missing or in use, or its driver is not loaded; "+
			"check for /dev/ajantv2%[1]d and the ajantv2 kernel module: %w", number, err)
	}
	if err != nil {
		return err
	}
	s.aja.kind = new(ajaKinds[ajaTimecode(o)])
	s.info.Manufacturer = "AJA Video Systems"
	// The plugin's device provider knows the model, but some versions of it loop for ever over the first card.
	s.info.Limits = []string{noRawLines, oneTimecode,
		"AJA sends nothing until there is a signal, and does not give its model or serial number."}
	if !allPackets {
		s.info.Limits = append(s.info.Limits, "AJA with GStreamer "+version+
			" delivers only caption and AFD packets, without their lines; all others are lost.")
	}
	s.addSetting("input", o.Input)
	s.addSetting("audio_input", ajaAudioInput(o))
	s.addSetting("mode", o.Mode)
	s.addSetting("timecode", ajaTimecode(o))
	return nil
}

// blankDelay delays the frames that fill a loss of signal, so that they do not run past
// the next picture, whose time gives the true length of the gap.
const blankDelay = 150 * time.Millisecond

// ajaWatcher tells a loss of signal from a loss of frames. The element sends nothing in either case,
// so its notices decide. Blank frames fill a loss of signal; lost frames stay a jump of the counter.
type ajaWatcher struct {
	kind *timecode.Kind // of the card's timecode, if it is known

	signalLost bool
	filling    bool       // blank frames are filling the gap of causes[0]
	causes     []gapCause // in the order of their gaps
	pictures   int        // delivered so far
	pictureAt  time.Time  // when the latest was delivered
	counter    uint64     // of the latest
}

// gapCause is a notice whose gap has not been reached.
type gapCause struct {
	dropped time.Duration // 0 for a loss of signal
	expires int           // the picture by which the gap must have come
}

func (s *Source) noteAJA(notice gstreamer.Notice) {
	w := s.aja
	cause := gapCause{expires: w.pictures + len(s.video.queue) + videoDepth + 2}
	if notice.Kind == gstreamer.FramesDropped {
		cause.dropped = max(notice.Duration, 1)
	} else {
		w.signalLost = notice.Kind == gstreamer.SignalLost
	}
	if notice.Kind != gstreamer.SignalRecovered {
		w.causes = append(w.causes, cause)
	}
}

// blankIsDue reports whether the next frame is one without signal.
func (w *ajaWatcher) blankIsDue(s *Source) bool {
	if w == nil || !s.clock.started || len(w.causes) == 0 {
		return false
	}
	var end uint64 // of the gap, as far as it is known
	if len(s.video.queue) > 0 {
		picture := s.video.queue[0]
		trial := s.clock
		end = trial.place(picture.Time, picture.HasTime, s.layout.Rate).counter
	} else if w.signalLost {
		end = w.counter + uint64(max(s.layout.Rate.Frames(time.Since(w.pictureAt)-blankDelay), 0))
	}
	for len(w.causes) > 0 && w.causes[0].dropped > 0 && s.nextCounter < end {
		s.nextCounter += uint64(max(s.layout.Rate.Frames(w.causes[0].dropped), 1))
		w.causes = w.causes[1:]
	}
	due := len(w.causes) > 0 && s.nextCounter < end
	w.filling = w.filling || due
	return due
}

func (w *ajaWatcher) notePicture(s *Source, f *capture.Frame) {
	if w == nil {
		return
	}
	w.pictures++
	if w.filling {
		w.filling = false
		w.causes = w.causes[1:]
		if f.Counter < s.nextCounter { // the picture was slower than blankDelay
			f.Counter = s.nextCounter
			s.clock.counter = int64(f.Counter)
		}
	}
	w.causes = slices.DeleteFunc(w.causes, func(c gapCause) bool { return c.expires < w.pictures })
	w.pictureAt = time.Now()
	w.counter = f.Counter
	if w.kind != nil && f.Timecode != timecode.Absent {
		f.Timecodes = append(f.Timecodes, capture.CardTimecode{Kind: *w.kind, Word: f.Timecode})
	}
}
