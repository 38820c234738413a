// Package batch reads the sheets that list tapes to be recorded, one to a row,
// as CSV or XML. The whole sheet is checked, and anything ambiguous is refused.
package batch

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"recorderd/internal/input/metadata"
	"recorderd/internal/input/suggest"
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
	nameKey     = "name"
	durationKey = "duration"
)

// Job is one tape.
type Job struct {
	Name     string            `json:"name"`
	Duration string            `json:"duration,omitempty"`
	Metadata map[string]string `json:"metadata"`
}

// Sheet is a list of tapes.
type Sheet struct {
	Jobs []Job `json:"jobs"`
	// Notes say what was guessed or skipped.
	Notes []string `json:"-"`

	byName map[string]int
}

// Find returns the job of a name, in any letter case.
func (s *Sheet) Find(name string) (Job, bool) {
	if i, ok := s.byName[nameID(name)]; ok {
		return s.Jobs[i], true
	}
	return Job{}, false
}

// nameID is the same for names that some file system treats as equal.
func nameID(name string) string { return strings.ToLower(norm.NFC.String(name)) }

// Load reads a sheet. Its error lists every mistake, one to a line.
func Load(path string) (*Sheet, error) {
	text, err := textfile.Read(path, maxSize)
	if err != nil {
		return nil, err
	}
	s, err := parse(text.Content)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if text.Guessed {
		s.Notes = append(s.Notes, "the sheet "+textfile.GuessNote)
	}
	return s, nil
}

// cell is a value, with its place in the sheet for messages.
type cell struct{ text, place string }

// builder checks the jobs of a sheet as its rows come.
type builder struct {
	Sheet
	places   []string // of each job's name
	unknown  map[string]bool
	mistakes []error
}

func parse(text string) (*Sheet, error) {
	b := &builder{Sheet: Sheet{byName: map[string]int{}}, unknown: map[string]bool{}}
	read := b.readCSV
	if strings.HasPrefix(strings.TrimSpace(text), "<") {
		read = b.readXML
	}
	if err := errors.Join(append([]error{read(text)}, b.mistakes...)...); err != nil {
		return nil, err
	}
	if len(b.Jobs) == 0 {
		return nil, errors.New("the sheet lists no tapes")
	}
	for _, key := range slices.Sorted(maps.Keys(b.unknown)) {
		if likely := suggest.Closest(key, append(metadata.Keys(), durationKey)); likely != "" {
			b.note("%s is kept as supplementary metadata; did you mean %s?", key, likely)
		}
	}
	return &b.Sheet, nil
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
		default:
			job.Metadata[key] = text
			_, err = metadata.Parse(map[string]string{key: text})
			if err != nil {
				err = errors.New(strings.TrimPrefix(err.Error(), key+": "))
			} else if !metadata.Known(key) {
				b.unknown[key] = true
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

func duration(text string) (string, error) {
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
