package subtitle

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"recorderd/capture"
	"recorderd/timecode"
)

// The blocks of EBU Tech 3264.
const (
	gsiSize = 1024 // general subtitle information
	ttiSize = 128  // text and timing information

	lastBlock = 0xff // extension block numbers
	userData  = 0xfe
)

// stl is a parsed EBU STL file.
type stl struct {
	gsi       []byte
	rate      capture.Rate
	drop      bool
	teletext  bool
	table     *charmap.Charmap // nil for Latin
	start     timecode.Timecode
	subtitles []stlSubtitle
}

type stlSubtitle struct {
	in, out       int64 // frames from midnight
	row           int
	justification byte
	comment       bool
	text          []byte
}

func isSTL(data []byte) bool {
	return len(data) >= 11 && string(data[3:6]) == "STL" && data[8] == '.'
}

var stlRates = map[string]capture.Rate{
	"25": {Num: 25, Den: 1}, "30": {Num: 30000, Den: 1001},
	// These are not in Tech 3264, but subtitling programs write them.
	"23": {Num: 24000, Den: 1001}, "24": {Num: 24, Den: 1}, "50": {Num: 50, Den: 1},
}

var characterTables = map[string]*charmap.Charmap{
	"00": nil, "01": charmap.ISO8859_5, "02": charmap.ISO8859_6, "03": charmap.ISO8859_7, "04": charmap.ISO8859_8,
}

func parseSTL(data []byte) (*stl, error) {
	if len(data) < gsiSize {
		return nil, fmt.Errorf("the STL file is cut short: %d bytes, and its header alone takes %d", len(data), gsiSize)
	}
	s := &stl{gsi: data[:gsiSize], teletext: data[11] == '1' || data[11] == '2'}
	var ok bool
	s.rate, ok = stlRates[string(data[6:8])]
	if !ok {
		return nil, fmt.Errorf("unknown STL disk format code %q: use STL25.01 or STL30.01", data[3:11])
	}
	s.table, ok = characterTables[string(data[12:14])]
	if !ok {
		return nil, fmt.Errorf("unknown STL character code table %q: use 00 to 04", data[12:14])
	}
	base := s.rate.Base()
	s.drop = base == 30 // as Tech 3360 maps STL30.01
	s.start.Drop = s.drop
	if tcp := s.field(256, 8); tcp != "" {
		start, err := timecode.Parse(fmt.Sprintf("%s:%s:%s:%s", data[256:258], data[258:260], data[260:262], data[262:264]))
		if err != nil || start.Frame >= base {
			return nil, fmt.Errorf("the STL start of programme %q is not HHMMSSFF at %d frames a second", tcp, base)
		}
		s.start = start
		s.start.Drop = s.drop
	}
	if err := s.parseBlocks(data[gsiSize:]); err != nil {
		return nil, err
	}
	return s, nil
}

// parseBlocks reads the TTI blocks into s.subtitles.
func (s *stl) parseBlocks(blocks []byte) error {
	base := s.rate.Base()
	var number []byte // of the subtitle that is being read
	continued := false
	for n := 1; len(blocks) >= ttiSize; n++ {
		b := blocks[:ttiSize]
		blocks = blocks[ttiSize:]
		if b[3] == userData {
			continue
		}
		// A writer may fail to mark a last block, so the subtitle number must agree too.
		if !continued || !bytes.Equal(b[1:3], number) {
			sub := stlSubtitle{row: int(b[13]), justification: b[14], comment: b[15] == 1}
			for i, frames := range [...]*int64{&sub.in, &sub.out} {
				t := timecode.Timecode{
					Hour:   int(b[5+4*i]),
					Minute: int(b[6+4*i]),
					Second: int(b[7+4*i]),
					Frame:  int(b[8+4*i]),
					Drop:   s.drop,
				}
				// Rounding in some writers gives a frame number equal to the rate.
				if !sub.comment && (t.Hour > 23 || t.Minute > 59 || t.Second > 59 || t.Frame > base) {
					return fmt.Errorf("STL block %d has the time %s, which is no timecode at %d frames a second", n, t, base)
				}
				*frames = t.Frames(base)
			}
			s.subtitles = append(s.subtitles, sub)
			number = b[1:3]
		}
		last := &s.subtitles[len(s.subtitles)-1]
		text, _, _ := bytes.Cut(b[16:], []byte{unusedSpace})
		last.text = append(last.text, text...)
		continued = b[3] != lastBlock
	}
	if len(bytes.Trim(blocks, "\x00\x1a\r\n ")) > 0 {
		return fmt.Errorf("the STL file is cut short: its last block has %d of %d bytes", len(blocks), ttiSize)
	}
	return nil
}

var codePages = map[string]*charmap.Charmap{
	"437": charmap.CodePage437, "860": charmap.CodePage860, "863": charmap.CodePage863, "865": charmap.CodePage865,
}

// field returns text from the GSI block.
func (s *stl) field(at, size int) string {
	page, ok := codePages[string(s.gsi[:3])]
	if !ok {
		page = charmap.CodePage850
	}
	var text []rune
	for _, b := range s.gsi[at : at+size] {
		text = append(text, max(page.DecodeByte(b), ' '))
	}
	return strings.TrimSpace(string(text))
}

// The language codes of Tech 3264 appendix 3, from 00h up and from 7Fh down.
var (
	europeanLanguages = strings.Fields(
		`und sq br ca hr cy cs da de en es eo et eu fo fr fy ga gd gl is it se la lv lb lt hu mt nl no oc
		pl pt ro rm sr sk sl fi sv tr nl-BE wa`,
	)
	otherLanguages = strings.Fields(
		`am ar hy as az bm be bn bg my zh cv fa-AF ff ka el gu gn ha he hi id ja kn kk km ko lo mk mg ms ro-MD
		mr nd ne or pap fa pa ps qu ru rue sh sn si so srn sw tg ta tt te th uk ur uz vi zu`,
	)
)

func (s *stl) language() string {
	code, err := strconv.ParseUint(string(s.gsi[14:16]), 16, 7)
	switch {
	case err != nil || code == 0:
	case int(code) < len(europeanLanguages):
		return europeanLanguages[code]
	case int(0x7f-code) < len(otherLanguages):
		return otherLanguages[0x7f-code]
	}
	return ""
}
