package fake

import (
	"fmt"
	"slices"

	"recorderd/capture"
	"recorderd/timecode"
)

// plan is a Scenario that has been checked and looked up.
type plan struct {
	Scenario
	format capture.Format
	start  timecode.Timecode
	script []step
	// noisy is set if a fault shows only against the noise of a tape.
	noisy bool
}

// Check returns a capture.ErrSpec if s cannot be generated.
func (s Scenario) Check() error {
	if err := s.check(); err != nil {
		return fmt.Errorf("%w: %w", capture.ErrSpec, err)
	}
	return nil
}

func (s Scenario) check() error {
	_, err := s.compile()
	return err
}

func (s Scenario) compile() (p *plan, err error) {
	p = &plan{Scenario: s}
	p.format, err = s.format()
	if err != nil {
		return nil, err
	}
	p.start = timecode.Timecode{Hour: 1, Drop: canDrop(p.format.Rate)}
	if s.Timecode != "" {
		p.start, err = timecode.Parse(s.Timecode)
		if err != nil {
			return nil, err
		}
	}
	if err := checkLabel(p.start, p.format); err != nil {
		return nil, err
	}
	formats := []capture.Format{p.format}
	for i, fault := range s.Faults {
		step, err := fault.compile(&s)
		if err != nil {
			return nil, fmt.Errorf("fault %d: %w", i+1, err)
		}
		if step.kind == formatChange && !slices.Contains(formats, step.format) {
			formats = append(formats, step.format)
		}
		p.script = append(p.script, step)
		p.noisy = p.noisy || step.kind == repeatedFrames
	}
	for _, step := range p.script {
		if step.kind == timecodeJump {
			var now active
			now.find(p.script, step.At)
			if err := checkLabel(step.label, p.formatDuring(&now)); err != nil {
				return nil, err
			}
		}
	}
	if err := s.checkValues(); err != nil {
		return nil, err
	}
	if err := s.checkCarriers(formats); err != nil {
		return nil, err
	}
	return p, s.checkPackets(formats)
}

func (p *plan) formatDuring(now *active) capture.Format {
	if change := now[formatChange]; change != nil {
		return change.format
	}
	return p.format
}

func canDrop(rate capture.Rate) bool { return rate.Den == 1001 && rate.Base()%30 == 0 }

func checkLabel(t timecode.Timecode, f capture.Format) error {
	if !t.Valid(f.Rate.Base()) {
		return fmt.Errorf("timecode %s does not exist at %s frames a second", t, f.Rate)
	}
	return nil
}

func (s Scenario) checkValues() error {
	const maxFrame, maxText = 1 << 32, 1000
	spans := []Span{{Frames: s.Frames}}
	for i, c := range s.Captions {
		if len(c.Text) > maxText || i > 0 && c.At <= s.Captions[i-1].At {
			return fmt.Errorf("caption %d must begin after the one before, and have at most %d bytes of text", i+1, maxText)
		}
		spans = append(spans, c.Span)
	}
	for i, a := range s.AFDs {
		if a.Code > 15 {
			return fmt.Errorf("afd %d: code is %d; use 0 to 15", i+1, a.Code)
		}
		spans = append(spans, a.Span)
	}
	for _, p := range s.Packets {
		spans = append(spans, p.Span)
	}
	for _, f := range s.Faults {
		spans = append(spans, f.Span)
	}
	for _, span := range spans {
		if min(span.At, span.Frames) < 0 || max(span.At, span.Frames) > maxFrame {
			return fmt.Errorf("at = %d, frames = %d: use 0 to %d", span.At, span.Frames, int64(maxFrame))
		}
	}
	if s.TeletextPage < 100 || s.TeletextPage > 899 {
		return fmt.Errorf("teletext_page is %d; use 100 to 899", s.TeletextPage)
	}
	if s.LTCChannel < 0 || s.LTCChannel > s.Channels {
		return fmt.Errorf("ltc_channel is %d, but there are %d channels", s.LTCChannel, s.Channels)
	}
	return nil
}

// checkPackets writes all the packets at once, in every format, to see that they fit.
func (s Scenario) checkPackets(formats []capture.Format) error {
	for _, format := range formats {
		f := capture.Frame{Format: format}
		b := blanking{}
		for i, p := range s.Packets {
			if len(p.Data) > 255 {
				return fmt.Errorf("packet %d has %d bytes of data; the limit is 255", i+1, len(p.Data))
			}
			if !rasterOf(format.Mode).free(p.Line) {
				return fmt.Errorf("packet %d: line %d is not free in %s; use %s", i+1, p.Line, format.Mode, rasterOf(format.Mode))
			}
			b.put(&f, p.packet())
			if b.err != nil {
				return fmt.Errorf("packet %d, line %d of %s: %w", i+1, p.Line, format.Mode, b.err)
			}
		}
	}
	return nil
}
