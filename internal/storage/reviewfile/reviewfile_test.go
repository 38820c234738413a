package reviewfile

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"recorderd/internal/storage/fileset"
	"recorderd/internal/testutil/testenv"
)

func TestANewRecordingOfTheSameNameGetsNoOldDecision(t *testing.T) {
	master := t.TempDir() + "/a.mxf"
	testenv.Check(t, Write(master, &Review{Version: version, Recorded: "Monday", Decision: Accepted}))
	for recorded, want := range map[string]string{"Monday": Accepted, "Tuesday": ""} {
		r, err := Read(master, recorded)
		testenv.Check(t, err)
		testenv.Same(t, recorded, r.Decision, want)
	}
}

func TestAFileThatCannotBeUsedIsNamed(t *testing.T) {
	master := t.TempDir() + "/a.mxf"
	for content, want := range map[string]string{
		`{"version": 2, "decision": "accepted"}`: "version 2",
		`{"version": 1, "decision": "yes"}`:      `"yes" is unknown`,
		`{"version": 1, "dec`:                    "unexpected end",
	} {
		testenv.Check(t, os.WriteFile(fileset.Review(master), []byte(content), 0o600))
		r, err := Read(master, "")
		testenv.Contains(t, fmt.Sprint(err), "a.review.json", want)
		testenv.Same(t, "the decision", r.Decision, "")
	}
}

func TestTheLargestReviewCanBeReadAgain(t *testing.T) {
	master := t.TempDir() + "/a.mxf"
	r := &Review{Version: version}
	for range maxNotes {
		r.Notes = append(r.Notes, Note{Text: strings.Repeat("<", maxNoteLength)})
	}
	testenv.Check(t, Write(master, r))
	read, err := Read(master, "")
	testenv.Check(t, err)
	testenv.Same(t, "notes", len(read.Notes), maxNotes)
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`{"version": 1, "decision": "retake", "notes": [{"frame": 1, "text": "a"}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, err := parse(data); err == nil && (r.Check() != nil || r.Notes == nil || r.Sum() == "") {
			t.Errorf("it accepts %+v", r)
		}
	})
}
