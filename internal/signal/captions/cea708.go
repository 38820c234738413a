package captions

import (
	"fmt"
	"math/bits"

	"recorderd/vanc"
)

const (
	rows708    = 15
	columns708 = maxColumns
	heldBytes  = 128 // the size of a service's input buffer; a delay ends when it is full
)

// The CEA-708 commands that change what is shown.
const (
	backspace708     = 0x08
	formFeed         = 0x0c
	nextRow          = 0x0d
	horizontalReturn = 0x0e
	extension        = 0x10
	wideCharacter    = 0x18
	setWindow        = 0x80 // plus the window
	clearWindows     = 0x88
	displayWindows   = 0x89
	hideWindows      = 0x8a
	toggleWindows    = 0x8b
	deleteWindows    = 0x8c
	delay            = 0x8d
	delayCancel      = 0x8e
	reset            = 0x8f
	setPenAttributes = 0x90
	setPenColour     = 0x91
	setPenLocation   = 0x92
	defineWindow     = 0x98 // plus the window
)

// g2 is the extended set of miscellaneous characters.
var g2 = map[byte]rune{
	0x20: ' ', 0x21: '\u00a0', 0x25: '…', 0x2a: 'Š', 0x2c: 'Œ', 0x30: '█', 0x31: '‘', 0x32: '’', 0x33: '“', 0x34: '”',
	0x35: '•', 0x39: '™', 0x3a: 'š', 0x3c: 'œ', 0x3d: '℠', 0x3f: 'Ÿ', 0x76: '⅛', 0x77: '⅜', 0x78: '⅝', 0x79: '⅞',
	0x7a: '│', 0x7b: '┐', 0x7c: '└', 0x7d: '─', 0x7e: '┘', 0x7f: '┌',
}

// dtvcc assembles caption channel packets and routes their blocks to the services.
type dtvcc struct {
	base     int64
	packet   [128]byte
	have     int
	services [64]*service708
	active   []*service708
	present  bool
}

func (d *dtvcc) decode(frame int64, cc vanc.CC) {
	if cc.Type == vanc.CC708Start {
		d.finish(frame)
	} else if d.have == 0 {
		return
	}
	d.have += copy(d.packet[d.have:], cc.Pair[:])
	if d.have/2&0x3f == int(d.packet[0]&0x3f) { // a size of 0 means 64 pairs
		d.finish(frame)
	}
}

func (d *dtvcc) finish(frame int64) {
	b := d.packet[min(1, d.have):d.have]
	d.have = 0
	for len(b) > 0 && b[0] != 0 {
		number := b[0] >> 5
		size := int(b[0] & 0x1f)
		b = b[1:]
		if number == 7 && size > 0 && len(b) > 0 {
			number = b[0] & 0x3f
			b = b[1:]
		}
		if size > len(b) {
			if s := d.services[number]; s != nil {
				s.track.damaged++
			}
			return
		}
		for _, code := range b[:size] {
			if code != 0 && d.services[number] == nil {
				layout := grid{rows: rows708, columns: columns708, origin: "cea708"}
				s := &service708{base: d.base, track: track{name: fmt.Sprint("708-", number), grid: layout}}
				d.active = append(d.active, s)
				d.present = true
				d.services[number] = s
			}
		}
		if s := d.services[number]; s != nil {
			s.receive(frame, b[:size])
		}
		b = b[size:]
	}
}

func (d *dtvcc) resume(frame int64) {
	for _, s := range d.active {
		s.run(frame)
	}
}

func (d *dtvcc) show(frame int64) {
	for _, s := range d.active {
		if s.changed {
			var composed screen
			for i := range s.windows {
				s.windows[i].paint(&composed)
			}
			s.track.update(frame, &composed, s.cut)
			s.changed = false
			s.cut = false
		}
	}
}

// erase empties every window.
func (d *dtvcc) erase(frame int64) {
	for _, s := range d.active {
		for i := range s.windows {
			s.windows[i].applyCommand(clearWindows)
		}
		s.changed = true
	}
	d.show(frame)
}

// service708 is the decoder of one CEA-708 service.
type service708 struct {
	base         int64
	track        track
	changed, cut bool // since the last show

	held    []byte // commands that are delayed or not yet whole
	until   int64  // the frame at which a delay ends
	windows [8]window
	current int

	// early takes the text of a window that was defined before the recording began, until a command names it.
	early window
	named byte // a bit for each window that has been defined or deleted
}

// adoptEarly makes the early text that of the first of some windows that nothing is known of.
func (s *service708) adoptEarly(windows byte) {
	windows &^= s.named
	if s.early.rows == 0 || windows == 0 {
		return
	}
	s.windows[bits.TrailingZeros8(windows)] = s.early
	s.named |= windows & -windows
	s.early = window{}
}

// commandSize is the length of the command that starts b, which may be more than b has.
func commandSize(b []byte) int {
	switch code := b[0]; {
	case code == extension:
		switch {
		case len(b) < 2:
			return 2
		case b[1] < 0x20:
			return 2 + int(b[1]>>3)
		case b[1] >= 0x80 && b[1] < 0x90:
			return 6 + int(b[1]>>3&1)
		case b[1] >= 0x90 && b[1] < 0xa0:
			if len(b) < 3 {
				return 3
			}
			return 3 + int(b[2]&0x1f)
		}
		return 2
	case code > extension && code < 0x20:
		return int(code >> 3)
	case code >= clearWindows && code < 0xa0:
		return [...]int{2, 2, 2, 2, 2, 2, 1, 1, 3, 4, 3, 1, 1, 1, 1, 5, 7, 7, 7, 7, 7, 7, 7, 7}[code-clearWindows]
	}
	return 1
}

func (s *service708) receive(frame int64, block []byte) {
	s.held = append(s.held, block...)
	s.run(frame)
}

// endsDelay reports whether the commands that wait in b end a delay early.
func endsDelay(b []byte) bool {
	for rest := b; len(rest) > 0; rest = rest[min(commandSize(rest), len(rest)):] {
		if rest[0] == delayCancel || rest[0] == reset {
			return true
		}
	}
	return len(b) > heldBytes
}

func (s *service708) run(frame int64) {
	b := s.held
	for len(b) > 0 && (frame >= s.until || endsDelay(b)) && commandSize(b) <= len(b) {
		size := commandSize(b)
		s.until = 0
		s.command(frame, b[0], b[1:size])
		b = b[size:]
	}
	s.held = append(s.held[:0], b...)
}

func (s *service708) command(frame int64, code byte, args []byte) {
	switch {
	case code >= setWindow && code < clearWindows:
		s.current = int(code & 7)
	case code >= clearWindows && code <= deleteWindows:
		switch code {
		case displayWindows, toggleWindows:
			s.adoptEarly(args[0])
		case deleteWindows:
			s.named |= args[0]
		}
		for i := range s.windows {
			if args[0]>>i&1 == 1 {
				s.windows[i].applyCommand(code)
			}
		}
		s.changed = true
		s.cut = true
	case code == delay:
		s.until = frame + int64(args[0])*s.base/10
	case code == reset:
		s.windows = [8]window{}
		s.named = 0xff
		s.changed = true
	case code >= defineWindow && code < 0xa0:
		s.current = int(code & 7)
		s.changed = true
		if args[0]&visibleFlag != 0 { // roll-up defines its window again for each row
			s.adoptEarly(1 << s.current)
		}
		s.named |= 1 << s.current
		s.windows[s.current].define(args)
	default:
		w := &s.windows[s.current]
		if w.rows == 0 && s.named == 0 {
			w = &s.early
			if w.rows == 0 {
				const rows = 4 // the most that a caption should have
				*w = window{top: rows708 - rows, rows: rows, style: white}
			}
		}
		if w.rows > 0 {
			w.pen(code, args, &s.track.wholeness)
			s.changed = s.changed || w.visible
		}
	}
}
