// Package batch reads the sheets that list tapes to be recorded, one to a row,
// as .xlsx, CSV or XML. The whole sheet is checked, and anything ambiguous is refused.
package batch

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"recorderd/internal/deck"
	"recorderd/internal/input/metadata"
	"recorderd/internal/input/textfile"
	"recorderd/internal/input/units"
)

// The limits of a sheet.
const (
	maxSize     = 8 << 20
	maxJobs     = 20_000
	maxColumns  = 256
	maxMistakes = 20 // that are listed
)

const (
	nameKey        = "name"
	durationKey    = "duration"
	transferInKey  = "transfer_in"
	transferOutKey = "transfer_out"
)

// Job is one tape.
type Job struct {
	Name     string            `json:"name"`
	Duration string            `json:"duration,omitempty"`
	Metadata map[string]string `json:"metadata"`
	// TransferIn and TransferOut are the points for a start that asks for a transfer.
	TransferIn  string `json:"transfer_in,omitempty"`
	TransferOut string `json:"transfer_out,omitempty"`
}

// Sheet is a list of tapes.
type Sheet struct {
	Jobs []Job `json:"jobs"`
	// Notes say what was guessed or skipped.
	Notes []string `json:"notes,omitempty"`

	byName map[string]int
}

// Load reads a sheet. Its error lists every mistake, one to a line.
func Load(path string) (*Sheet, error) {
	data, err := textfile.ReadBytes(path, maxSize)
	if err != nil {
		return nil, err
	}
	s, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// cell is a value, with its place in the sheet for messages.
type cell struct{ text, place string }

// builder checks the jobs of a sheet as its rows come.
type builder struct {
	Sheet
	places   []string          // of each job's name
	unknown  map[string]string // a value of each key that has no meaning
	mistakes []error
}

func parse(data []byte) (*Sheet, error) {
	b := &builder{Sheet: Sheet{byName: map[string]int{}}, unknown: map[string]string{}}
	err := b.read(data)
	if err := errors.Join(append([]error{err}, b.mistakes...)...); err != nil {
		return nil, err
	}
	if len(b.Jobs) == 0 {
		return nil, errors.New("the sheet lists no tapes")
	}
	for _, warning := range Misspelt(b.unknown) {
		b.note("%s", warning)
	}
	return &b.Sheet, nil
}

// Misspelt warns of keys that are close to a metadata key or to a column of a sheet.
func Misspelt(values map[string]string) []string {
	return metadata.Misspelt(values, durationKey, transferInKey, transferOutKey)
}

// read tells the formats apart by their content.
func (b *builder) read(data []byte) error {
	switch {
	case bytes.HasPrefix(data, []byte(zipSignature)):
		return b.readXLSX(data)
	case bytes.HasPrefix(data, []byte(compoundSignature)):
		return unsupported("an old Excel workbook (.xls) or one with a password")
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return err
	}
	if text.Guessed {
		b.note("the sheet %s", textfile.GuessNote)
	}
	if strings.HasPrefix(strings.TrimSpace(text.Content), "<") {
		return b.readXML(text.Content)
	}
	return b.readCSV(text.Content)
}

func (b *builder) note(format string, args ...any) {
	if len(b.Notes) < maxMistakes {
		b.Notes = append(b.Notes, fmt.Sprintf(format, args...))
	}
}

func (b *builder) mistake(place string, err error) {
	if err != nil && !b.full() {
		b.mistakes = append(b.mistakes, fmt.Errorf("%s: %w", place, err))
	}
}

// full reports whether a limit is reached, so that reading should stop.
func (b *builder) full() bool { return len(b.mistakes) >= maxMistakes || len(b.Jobs) > maxJobs }

// mangled matches what a spreadsheet makes of a long number.
var mangled = regexp.MustCompile(`^\d([.,]\d+)?E\+\d\d$`)

// add takes a row. It has a cell for the name, even if that is empty.
func (b *builder) add(row map[string]cell) {
	job := Job{Metadata: map[string]string{}}
	at := row[nameKey].place
	if len(b.Jobs) == maxJobs {
		b.mistake(at, fmt.Errorf("a sheet lists at most %d tapes", maxJobs))
	}
	for _, key := range slices.Sorted(maps.Keys(row)) {
		var err error
		switch text := row[key].text; {
		case (key == nameKey || key == "identifier") && mangled.MatchString(text):
			err = fmt.Errorf("the spreadsheet has rounded a long number to %s; format the column as text and type it again",
				text)
		case key == nameKey:
			job.Name, err = b.name(text)
		case text == "":
		case key == durationKey:
			job.Duration, err = duration(text)
		case key == transferInKey:
			job.TransferIn = text
			_, err = deck.ParseTransfer(text, "")
		case key == transferOutKey:
			job.TransferOut = text
			_, err = deck.ParseTransfer(job.TransferIn, text)
		default:
			job.Metadata[key] = text
			_, err = metadata.Parse(map[string]string{key: text})
			if err != nil {
				err = errors.New(strings.TrimPrefix(err.Error(), key+": "))
			} else if !metadata.Known(key) {
				b.unknown[key] = text
			}
		}
		b.mistake(row[key].place, err)
	}
	if _, err := metadata.Parse(job.Metadata); len(b.mistakes) == 0 { // values that are wrong only together
		b.mistake(at, err)
	}
	if job.Name != "" {
		b.byName[nameID(job.Name)] = len(b.Jobs)
	}
	b.Jobs = append(b.Jobs, job)
	b.places = append(b.places, at)
}

func (b *builder) name(text string) (string, error) {
	if text == "" {
		return "", errors.New("this tape has no name")
	}
	if strings.EqualFold(strings.TrimRight(text, "s:"), "total") {
		b.note("%q is taken for the name of a tape; remove its row if it is a sum", text)
	}
	name, err := metadata.Name(text)
	if i, taken := b.byName[nameID(name)]; taken {
		return "", fmt.Errorf("duplicate name: %q is already at %s", name, b.places[i])
	}
	return name, err
}

// timeOfDay matches a duration that a spreadsheet has formatted as a time of day.
var timeOfDay = regexp.MustCompile(
	`^(?i)(?:1899-12-3[01][T ](\d\d)|(\d\d?))(:\d\d:\d\d)(?:\.0+)?[\s\x{202f}]*([AP]M)?$`,
)

// dayFraction matches a time whose format a spreadsheet has lost. With fewer decimals it could be hours or minutes.
var dayFraction = regexp.MustCompile(`^0?[.,](\d{6,})$`)

var bareNumber = regexp.MustCompile(`^(\d*[.,]\d+|[\d.,]+[Ee]-\d+)$`)

func duration(text string) (string, error) {
	if m := dayFraction.FindStringSubmatch(text); m != nil {
		days, _ := strconv.ParseFloat("0."+m[1], 64) // only digits
		text = time.Duration(days * float64(24*time.Hour)).Round(time.Second).String()
	} else if bareNumber.MatchString(text) {
		return "", fmt.Errorf("the duration %.40s has no unit: write one such as 90m, or format the cell as H:MM:SS", text)
	}
	if m := timeOfDay.FindStringSubmatch(text); m != nil {
		hours, _ := strconv.Atoi(m[1] + m[2])
		if m[4] != "" {
			hours %= 12
			if strings.ToUpper(m[4]) == "PM" {
				hours += 12
			}
		}
		text = strconv.Itoa(hours) + m[3]
	}
	d, err := units.ParseDuration(text)
	if err == nil && d == 0 {
		err = errors.New("the duration is 0; leave it empty to record until a stop")
	}
	return d.String(), err
}
