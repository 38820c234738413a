package decklink

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"recorderd/capture"
	driver "recorderd/internal/native/decklink"
	"recorderd/internal/record/card"
)

// Open starts capturing from the card of a number, counted from 0.
func Open(ctx context.Context, number int, o capture.CardOptions) (*Source, error) {
	if err := card.Check(card.DeckLinkDirect, o); err != nil {
		return nil, err
	}
	s := &Source{
		ctx:      ctx,
		name:     fmt.Sprintf("%s:%d", card.DeckLinkDirect, number),
		receiver: newReceiver(card.Normalize(o)),
	}
	err := s.open(number)
	if err == nil {
		return s, nil
	}
	s.Close()
	if errors.Is(err, driver.ErrGeneration) {
		return nil, fmt.Errorf("%s: %w; use %s:%d, which goes through GStreamer", s.name, err, card.DeckLink, number)
	}
	return nil, fmt.Errorf("%s: %w", s.name, err)
}

func (s *Source) open(number int) error {
	var err error
	r := s.receiver
	s.card, err = driver.Open(number)
	if err != nil {
		return err
	}
	r.input, err = s.card.Input()
	if err != nil {
		return err
	}
	info := s.card.Info()
	if err := checkCard(info, r.options); err != nil {
		return err
	}
	if info.Busy == driver.Unknown {
		// Make sure that the card is free before we change its settings or its callback: another user may share them.
		if err := s.enableVideo(); err != nil {
			return err
		}
		r.input.DisableVideo()
	}
	if err := configure(s.card, r.options); err != nil {
		return err
	}
	in := readConnections(s.card, r.options)
	r.timecodes.socketLTC, _ = s.card.Flag("dltc")
	if err := s.attach(); err != nil {
		return err
	}
	if err := s.enableVideo(); err != nil {
		return err
	}
	if err := s.enableAudio(info, &in); err != nil {
		return err
	}
	if err := r.pool.addSpares(r.format.PictureBytes()); err != nil {
		return err
	}
	s.describe(info, &in)
	return explain("start the card", r.input.Start())
}

func (s *Source) attach() error {
	r := s.receiver
	var memory driver.Memory
	if !r.options.CopyPictures {
		memory = r.pool
	}
	return explain("attach to the card", r.input.Attach(r, memory))
}

// enableVideo starts in the mode that was asked for, or else in the one that the card sees, or else in any.
func (s *Source) enableVideo() error {
	r := s.receiver
	detect := r.options.Mode == ""
	candidates := []driver.Code{driver.ModeCode(r.options.Mode)}
	if detect {
		candidates = []driver.Code{s.card.DetectedMode(), "ntsc", "Hi59"} // some cards have no SD
	}
	var err error
	for _, code := range candidates {
		mode, known := modeOf(code)
		if !known {
			continue
		}
		err = r.input.EnableVideo(code, detect)
		if err == nil {
			r.code = code
			r.format.Mode = mode
			return nil
		}
	}
	if detect {
		return explain("enable video with format detection (if the card has none, set mode)", err)
	}
	return explain("enable video in "+r.options.Mode, err)
}

// enableAudio asks for the fewest channels that hold those wanted. A card gives only 2, 8 or 16.
func (s *Source) enableAudio(info driver.CardInfo, in *connections) error {
	r := s.receiver
	wanted := r.options.Channels
	available := min(info.AudioChannels, capture.MaxChannels)
	if in.analogAudio() && info.AnalogChannels > 0 {
		available = info.AnalogChannels
	}
	if available > 0 && wanted > available {
		return fmt.Errorf("%w: the card's %s audio input has %d channels, not %d",
			capture.ErrSpec, in.audioInput, available, wanted)
	}
	wanted = cmp.Or(wanted, available)
	counts := []int{2, 8, 16}
	if wanted == 0 {
		slices.Reverse(counts) // the driver does not say how many there are: take the most that it accepts
	}
	var err error
	for _, count := range counts {
		if count < wanted {
			continue
		}
		err = r.input.EnableAudio(count)
		if err == nil {
			r.cardChannels = count
			r.format.Channels = cmp.Or(wanted, count)
			return nil
		}
	}
	return explain(fmt.Sprintf("enable %d channels of audio", cmp.Or(wanted, 2)), err)
}

func explain(action string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, driver.Denied):
		return ErrBusy
	}
	return fmt.Errorf("cannot %s: %w; is the card in use?", action, err)
}

func (s *Source) describe(info driver.CardInfo, in *connections) {
	r := s.receiver
	in.add("mode", cmp.Or(r.options.Mode, card.Auto))
	in.add("timecode", cmp.Or(r.options.Timecode, "all"))
	in.add("drop_frame", cmp.Or(r.options.DropFrame, card.Auto))
	in.add("card_channels", strconv.Itoa(r.format.Channels))
	in.add("copy_pictures", strconv.FormatBool(r.options.CopyPictures))
	version, _ := driver.Version() // the driver is loaded
	in.add("driver_version", cmp.Or(version, unknownSetting))
	s.info = capture.Info{
		Live:         true,
		Steady:       true,
		RawLines:     true,
		Manufacturer: "Blackmagic Design",
		Model:        info.Model,
		Serial:       info.Serial,
		Settings:     in.settings,
	}
	if card.IsAnalog(in.input) || in.input == "hdmi" {
		s.info.Limits = append(s.info.Limits, "Blackmagic promises blanking lines only from SDI. From the "+in.input+
			" input, teletext and packets may be lost.")
	}
}
