package extract

import (
	"encoding/hex"
	"fmt"
	"strconv"

	"recorderd/vanc"
)

// codingNames are for the sample codings of a VBI line (ST 436).
var codingNames = map[byte]string{
	1: "y1", 2: "c1", 3: "cbycry1",
	4: "y8", 5: "c8", 6: "cbycry8",
	7: "y10", 8: "c10", 9: "cbycry10",
}

func (p *pass) planAncillary(to *folder) {
	p.ancillary = newTable(to.add("ancillary.csv", "ancillary"), "frame", "kind", "line", "did", "sdid", "damaged", "data")
	p.lines = newTable(to.add("vbi.csv", "vbi"), "frame", "line", "coding", "samples")
}

// listLines adds the lines of a VBI element to ancillary.csv as they are stored, and to vbi.csv as samples.
func (p *pass) listLines(frame int64, element []byte) {
	var r vanc.Reader
	var samples []uint16
	r.Reset(element)
	for e, more := r.NextEntry(); more; e, more = r.NextEntry() {
		samples = e.AppendSamples(samples[:0])
		p.ancillary.add(number(frame), "vbi", number(e.Line), "", "", "", hex.EncodeToString(e.Payload))
		p.lines.add(number(frame), number(e.Line), codingNames[e.Coding], decimals(samples))
	}
}

// listPackets adds the packets of an ANC element to ancillary.csv.
func (p *pass) listPackets(frame int64, element []byte) {
	var r vanc.Reader
	r.Reset(element)
	for k := r.Next(); k != nil; k = r.Next() {
		p.ancillary.add(number(frame), "anc", number(k.Line), fmt.Sprintf("%02x", k.DID), fmt.Sprintf("%02x", k.SDID),
			strconv.FormatBool(k.Damaged), hex.EncodeToString(k.Data))
	}
}

func decimals(samples []uint16) string {
	text := make([]byte, 0, 4*len(samples))
	for i, v := range samples {
		if i > 0 {
			text = append(text, ' ')
		}
		text = strconv.AppendUint(text, uint64(v), 10)
	}
	return string(text)
}
