package htmlreport

import (
	"bytes"
	"encoding/base64"
	"html"
	"strconv"
	"strings"

	"recorderd/internal/qc/scope"
)

// Column sums up the levels of some seconds.
type Column struct {
	Second  int `json:"second"`
	Seconds int `json:"seconds"`
	// Luma is the least, the mean and the most, in 10-bit codes. It is nil if no picture was analysed.
	Luma []int `json:"luma"`
	// Peaks has each channel's, in dBFS.
	Peaks []int `json:"peaks"`
}

// The places of the values in a row of levelsCSV.
const (
	picturesAt  = 1
	lumaAt      = 2
	firstPeakAt = 7
)

// ReadLevels returns the levels in a page, in at most limit columns. A page without them gives none.
func ReadLevels(page []byte, limit int) []Column {
	_, link, _ := bytes.Cut(page, []byte(`<a download="levels.csv" href="`))
	link, _, _ = bytes.Cut(link, []byte(`"`))
	_, coded, _ := strings.Cut(html.UnescapeString(string(link)), "base64,")
	table, _ := base64.StdEncoding.DecodeString(coded) // a damaged table gives the rows before the damage
	rows := strings.Split(strings.TrimSpace(string(table)), "\n")[1:]
	per := (len(rows) + limit - 1) / limit
	columns := []Column{}
	for first := 0; first < len(rows); first += per {
		columns = append(columns, sumUp(rows[first:min(first+per, len(rows))], first))
	}
	return columns
}

func sumUp(rows []string, first int) Column {
	c := Column{Second: first, Seconds: len(rows), Peaks: []int{}}
	least := scope.Levels
	var sum, most, analysed int
	for _, row := range rows {
		var values []int
		for text := range strings.SplitSeq(row, ",") {
			value, _ := strconv.Atoi(text) // luma is empty in a second with no picture
			values = append(values, value)
		}
		if len(values) < firstPeakAt {
			continue
		}
		if values[picturesAt] > 0 {
			least = min(least, values[lumaAt])
			sum += values[lumaAt+1]
			most = max(most, values[lumaAt+2])
			analysed++
		}
		for channel := range (len(values) - firstPeakAt) / 2 {
			if channel == len(c.Peaks) {
				c.Peaks = append(c.Peaks, scope.Floor)
			}
			c.Peaks[channel] = max(c.Peaks[channel], values[firstPeakAt+2*channel])
		}
	}
	if analysed > 0 {
		c.Luma = []int{least, sum / analysed, most}
	}
	return c
}
