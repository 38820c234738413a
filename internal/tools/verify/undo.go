package verify

import (
	"fmt"
	"slices"

	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
)

// CheckUndo fails the result of the file at path if an amendment of it is not complete.
// The file may be valid even so, but its reports and checksum files may be those of another generation.
func (r *Result) CheckUndo(files disk.FS, path string) {
	undo := fileset.Undo(path)
	if !files.Exists(undo) {
		return
	}
	r.OK = false
	r.Summary = "unfinished"
	r.Findings = slices.Insert(r.Findings, 0, Finding{
		Rule: "amend_unfinished", Severity: Error, Clause: "AS-07 §6.6.5", Frame: -1,
		Message: fmt.Sprintf("an amendment is running or was interrupted; keep %s, which holds the old bytes, "+
			"and run recorderd amend on the file again", undo),
	})
}
