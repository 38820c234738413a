package gst

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"recorderd/capture"
	driver "recorderd/internal/native/decklink"
	"recorderd/internal/native/gstreamer"
	"recorderd/internal/record/card"
)

var deckLinkModes = namesOf(`486i29.97=ntsc 486p59.94=ntsc-p 576i25=pal 576p50=pal-p 720p59.94=720p5994
	1080i25=1080i50 1080i29.97=1080i5994 1080i30=1080i60 1080p23.98=1080p2398 1080p29.97=1080p2997
	1080p59.94=1080p5994`)

// Counts of pictures.
const (
	// After the plugin has refused a format on some card, this many pictures without signal show that it was ours.
	refusalWait = 8
	// This many pictures with a signal show that the refusal did no harm to this card.
	refusalMemory = 30
	// While there is no signal in a fixed mode, ask the driver this often whether the mode has changed.
	statusEvery = 15
	// If the driver has no status, probe for the mode this often instead, and for this long.
	probeEvery  = 250
	probeLength = 60
)

// maxStartRetries limits retryStart, in case the driver never starts.
const maxStartRetries = 10

const fixedModeLimit = "GStreamer would not follow the format that the card detected, such as 8-bit, so the card " +
	"was restarted in that mode at 10 bits. That loses about a second at the start of a signal. Set mode, or use "

// deckLinkState is how the element is set to find the mode.
type deckLinkState struct {
	mode string // fixed, or "" to detect it
	// probing lets the plugin choose the depth too. Its pictures only show the mode, and are not delivered.
	probing bool
}

// deckLinkControl steers the DeckLink element while it plays.
//
// Set to 10 bits, the plugin refuses to follow a signal that the card detects as anything else, and goes on
// sending black in the old mode. The control then learns the mode, from the driver's status or else by a probe,
// and restarts the element with that mode fixed.
type deckLinkControl struct {
	card       *deckLinkCard
	number     int
	options    CardOptions
	allPackets bool

	state, next, beforeProbe deckLinkState
	timecode                 string         // the format that the element asks for
	signalMode               capture.Mode   // for which it was chosen
	delivered                bool           // a picture has come
	pictures                 int            // since the element started
	format                   capture.Format // of the latest picture that was no probe's

	startRetries int // since the last picture

	refusals                  int64 // those seen so far
	refused                   bool
	withSignal, withoutSignal int // pictures in a row
}

func newDeckLinkControl(c *deckLinkCard, number int, o CardOptions) *deckLinkControl {
	state := deckLinkState{mode: o.Mode}
	return &deckLinkControl{
		card:       c,
		number:     number,
		options:    o,
		allPackets: gstreamer.HasProperty(deckLinkElement, "output-vanc"),
		state:      state,
		next:       state,
		timecode:   timecodeFor(o, cmp.Or(o.Mode, c.detectedMode())),
		refusals:   gstreamer.RefusedFormats(),
	}
}

// timecodeFor picks the format to ask the card for in a mode. No request for RP 188 returns VITC.
func timecodeFor(o CardOptions, mode string) string {
	if mode == "" || strings.HasPrefix(mode, "486i") || strings.HasPrefix(mode, "576i") {
		return cmp.Or(o.Timecode, "vitc")
	}
	return cmp.Or(o.Timecode, "rp188any")
}

func (d *deckLinkControl) pipeline() string {
	depth := "10bit-yuv"
	if d.state.probing {
		depth = card.Auto
	}
	video := fmt.Sprintf("%s device-number=%d connection=%s mode=%s video-format=%s timecode-format=%s",
		deckLinkElement, d.number, cmp.Or(d.options.Input, card.Auto),
		deckLinkModes.theirs(d.state.mode), depth, d.timecode)
	if d.allPackets {
		video += " output-vanc=true"
	}
	audio := fmt.Sprintf("decklinkaudiosrc device-number=%d connection=%s channels=%d",
		d.number, cmp.Or(d.options.AudioInput, card.Auto), cardChannels(d.options.Channels, d.card.Channels))
	return video + " output-cc=true output-afd-bar=true buffer-size=16 ! appsink name=video " +
		audio + " buffer-size=32 ! audio/x-raw,format=S32LE ! appsink name=audio"
}

func (d *deckLinkControl) isProbing() bool { return d != nil && d.state.probing }

// cause turns the element's vague failure to start into "in use", since check has ruled out the other causes.
func (d *deckLinkControl) cause(err error) error {
	if d.delivered || isStartFailure(err) || !errors.Is(err, gstreamer.ErrCaps) && !errors.Is(err, gstreamer.ErrStart) {
		return err
	}
	if d.options.Mode == "" && (audioInputOf(d.options) == "" || d.card.Inputs != nil) {
		return card.ErrBusy
	}
	return fmt.Errorf("%w, or it lacks this mode or connector", card.ErrBusy)
}

// explain names the source and the cause in an error of Next.
func (d *deckLinkControl) explain(err error) error {
	if d == nil || !errors.Is(d.cause(err), card.ErrBusy) {
		return err
	}
	return fmt.Errorf("%s:%d: %w", DeckLink, d.number, d.cause(err))
}

func (d *deckLinkControl) restartIfDue(s *Source) error {
	if d == nil || d.next == d.state || s.failure != nil {
		return nil
	}
	if d.next.probing {
		d.beforeProbe = d.state
	}
	d.state = d.next
	d.restart(s)
	return s.failure
}

// isStartFailure reports whether the driver refused the plugin's request to start the streams.
func isStartFailure(err error) bool {
	return err != nil && strings.Contains(err.Error(), "Failed to start streams") // the plugin does not translate it
}

// retryStart builds the pipeline again if its streams failed to start, and reports whether it did.
//
// The plugin starts the streams both in its streaming threads and in its change of state. If the threads
// are first, it starts them twice, and the driver denies the second request. A new pipeline usually succeeds.
// Ours avoids that as long as its video element plays before its audio element, which GStreamer does not promise.
func (d *deckLinkControl) retryStart(s *Source) (retried bool) {
	for d != nil && isStartFailure(s.failure) && d.startRetries < maxStartRetries {
		d.startRetries++
		d.restart(s)
		retried = true
	}
	return retried
}

// restart replaces the pipeline, and leaves the result in s.failure.
func (d *deckLinkControl) restart(s *Source) {
	s.stop()
	d.timecode = timecodeFor(d.options, d.state.mode)
	d.signalMode = capture.Mode{}
	d.pictures = 0
	d.withoutSignal = 0
	d.refused = false
	d.refusals = gstreamer.RefusedFormats()
	s.clock.idle = true
	s.failure = s.connect(d.pipeline())
}

func (d *deckLinkControl) notePicture(s *Source, f *capture.Frame) {
	if d == nil {
		return
	}
	if s.failure == nil {
		d.startRetries = 0
	}
	d.delivered = true
	d.pictures++
	if d.state.probing {
		d.noteProbe(s, f)
		return
	}
	d.format = f.Format
	if d.pictures == 1 && d.state.mode != "" {
		// The plugin passes on the AFD's aspect bit only while its mode is auto. The card stays as it was enabled.
		s.pipeline.Set(deckLinkElement, "mode", card.Auto)
	}
	if d.options.Mode == "" {
		d.followMode(s, f)
	}
	if !f.NoSignal && f.Format.Mode != d.signalMode {
		d.signalMode = f.Format.Mode
		d.timecode = timecodeFor(d.options, d.signalMode.String())
		s.pipeline.Set(deckLinkElement, "timecode-format", d.timecode)
	}
}

func (d *deckLinkControl) noteProbe(s *Source, f *capture.Frame) {
	if !f.NoSignal {
		d.fixMode(s, f.Format.Mode.String())
	} else if d.pictures >= probeLength {
		d.next = d.beforeProbe
	}
	s.fillBlank(f, d.format, f.Counter)
}

// followMode decides whether the element must be restarted to find the signal.
func (d *deckLinkControl) followMode(s *Source, f *capture.Frame) {
	refusals := gstreamer.RefusedFormats()
	if refusals != d.refusals && !d.refused {
		d.refused = true
		d.withSignal = 0
		d.withoutSignal = 0
	}
	d.refusals = refusals
	if !f.NoSignal {
		d.withSignal++
		d.withoutSignal = 0
		d.refused = d.refused && d.withSignal < refusalMemory
		return
	}
	d.withoutSignal++
	fixed := d.state.mode != ""
	hasStatus := d.card.SignalLocked != driver.Unknown
	afterRefusal := d.refused && !fixed && d.withoutSignal >= refusalWait
	switch {
	case hasStatus && (afterRefusal || fixed && d.withoutSignal%statusEvery == 0):
		d.refused = false
		mode := d.card.detectedMode()
		if mode != "" && mode != f.Format.Mode.String() {
			d.fixMode(s, mode)
		}
	case !hasStatus && (afterRefusal || fixed && d.withoutSignal >= probeEvery):
		d.next = deckLinkState{probing: true}
	}
}

func (d *deckLinkControl) fixMode(s *Source, mode string) {
	d.next = deckLinkState{mode: mode}
	limit := fixedModeLimit + d.card.direct() + "."
	if !slices.Contains(s.info.Limits, limit) {
		s.info.Limits = append(slices.Clip(s.info.Limits), limit)
	}
}
