package report

import "cmp"

// Ending says why a file ends.
type Ending string

// Endings that were asked for.
const (
	EndStop     Ending = "stop"
	EndDuration Ending = "duration" // or a number of frames
	EndOutPoint Ending = "out_point"
	EndOfTape   Ending = "end_of_tape"
	EndOfSource Ending = "end_of_source"
	EndAutoStop Ending = "auto_stop"
)

// Endings after which the recording goes on in another file.
const (
	EndFormatChange Ending = "format_change"
	EndCodecChange  Ending = "codec_change"
	EndFileSize     Ending = "file_size"
)

// Endings that nobody asked for.
const (
	EndDeckStopped Ending = "deck_stopped"
	EndDeckError   Ending = "deck_error"
	EndSourceError Ending = "source_error"
	EndDiskFull    Ending = "disk_full"
	EndWriteError  Ending = "write_error"
	EndShutdown    Ending = "shutdown"
	EndCrash       Ending = "crash"
)

// unaskedCauses gives the words for each ending that nobody asked for.
var unaskedCauses = map[Ending]string{
	EndDeckStopped: "the tape stopped",
	EndDeckError:   "the deck failed",
	EndSourceError: "the source failed or stopped",
	EndDiskFull:    "the disk was full",
	EndWriteError:  "a write failed",
	EndShutdown:    "the recorder was shut down",
	EndCrash:       "the recorder crashed or lost power",
}

// askedCauses gives the words for the other endings that can come before a transfer's out point.
var askedCauses = map[Ending]string{
	EndDuration: "its duration was over",
	EndOfTape:   "the tape ended",
	EndOfSource: "the source ended",
	EndAutoStop: "auto-stop saw no picture",
}

// Unasked reports whether nobody asked for this ending.
func (e Ending) Unasked() bool { return unaskedCauses[e] != "" }

// Continued reports whether the recording goes on in another file.
func (e Ending) Continued() bool {
	return e == EndFormatChange || e == EndCodecChange || e == EndFileSize
}

// EarlyEnd returns the event for a file that ends too soon, after a number of frames.
// missing says what is not in the file; if it is empty, the rest of the tape is.
func EarlyEnd(by Ending, frames int64, missing string) Event {
	if missing == "" {
		missing = "the rest of the tape is missing"
	}
	cause := cmp.Or(unaskedCauses[by], askedCauses[by], "it was stopped")
	return Event{Kind: EndedEarly, Frame: frames, Note: cause + ", and " + missing}
}
