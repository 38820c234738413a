package captions

import (
	"bufio"
	"fmt"
	"io"

	"recorderd/capture"
	"recorderd/timecode"
	"recorderd/vanc"
)

const (
	sccBase     = 30 // SCC has one pair for each frame of 30-frame timecode
	sccLineSize = 64 // pairs; readers have line buffers
)

// SCCWriter streams the CEA-608 bytes of one field as a Scenarist SCC file.
type SCCWriter struct {
	out     *bufio.Writer
	rate    capture.Rate
	field   vanc.CCType
	packets packets
	start   int64
	drop    bool
	next    int64 // the slot after the last pair
	onLine  int
	pairs   int64
}

// NewSCCWriter returns a writer that labels frame 0 with start, a timecode at rate.
// It writes nothing at all unless there is caption data.
func NewSCCWriter(w io.Writer, rate capture.Rate, start timecode.Timecode, field vanc.CCType) *SCCWriter {
	base := rate.Base()
	start.Frame = start.Frame * sccBase / base
	return &SCCWriter{
		out:     bufio.NewWriter(w),
		rate:    rate,
		field:   field,
		packets: packets{base: int64(base)},
		start:   start.Frames(sccBase),
		drop:    start.Drop,
	}
}

// Add takes each frame's ST 436 ANC element value, in order.
func (s *SCCWriter) Add(frame int64, anc []byte) error {
	s.packets.read(frame, anc)
	for _, cc := range s.packets.cc {
		if cc.Type != s.field {
			continue
		}
		slot := max(frame*sccBase/int64(s.rate.Base()), s.next)
		text := " "
		if s.pairs == 0 || slot > s.next || s.onLine == sccLineSize {
			text = "\r\n\r\n" + timecode.FromFrames(s.start+slot, sccBase, s.drop).String() + "\t"
			s.onLine = 0
		}
		if s.pairs == 0 {
			text = "Scenarist_SCC V1.0" + text
		}
		s.next = slot + 1
		s.onLine++
		s.pairs++
		if _, err := fmt.Fprintf(s.out, "%s%x", text, cc.Pair); err != nil {
			return err
		}
	}
	return nil
}

// Pairs is the number of byte pairs written so far.
func (s *SCCWriter) Pairs() int64 { return s.pairs }

// Close ends the file. It does not close the underlying writer.
func (s *SCCWriter) Close() error {
	if s.pairs > 0 {
		if _, err := s.out.WriteString("\r\n\r\n"); err != nil {
			return err
		}
	}
	return s.out.Flush()
}
