// Package fileset knows the names of a recording's files. Each function takes the path of the master, NAME.mxf.
package fileset

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"recorderd/internal/storage/disk"
)

// The suffixes of a recording's files.
const (
	Extension        = ".mxf"
	PartSuffix       = ".part" // follows the master's name until the file is closed
	ReportSuffix     = ".report.json"
	HTMLReportSuffix = ".report.html"
)

// Master returns the path of the recording of a name, in dir.
func Master(dir, name string) string { return filepath.Join(dir, name+Extension) }

// Stem returns path without its .mxf, in whatever case that is written.
func Stem(path string) string {
	n := len(path) - len(Extension)
	if n > 0 && strings.EqualFold(path[n:], Extension) {
		return path[:n]
	}
	return path
}

// Part is the master while it is being recorded.
func Part(master string) string { return master + PartSuffix }

// MasterOf is the inverse of Part. It returns false, and path, if path is not such a name.
func MasterOf(path string) (string, bool) { return strings.CutSuffix(path, PartSuffix) }

// IsPart reports whether path is named as an MXF recording that is not closed.
func IsPart(path string) bool { return strings.HasSuffix(strings.ToLower(path), Extension+PartSuffix) }

// Journal holds what a recovery needs besides the frames.
func Journal(master string) string { return JournalOf(Part(master)) }

// JournalOf is Journal for the path of the open file.
func JournalOf(part string) string { return part + ".journal" }

// Spool is the folder for the attachments of a file that must be closed a second time.
func Spool(master string) string { return Part(master) + ".attachments" }

// Report is the report in JSON.
func Report(master string) string { return Stem(master) + ReportSuffix }

// HTMLReport is the report as a page.
func HTMLReport(master string) string { return Stem(master) + HTMLReportSuffix }

// Review holds the operator's notes and decision.
func Review(master string) string { return Stem(master) + ".review.json" }

// LaterReview is the name of a changed review in a folder where nothing is overwritten: NAME.review.2.json and so on.
func LaterReview(master string, number int) string {
	if number == 1 {
		return Review(master)
	}
	return fmt.Sprint(Stem(master), ".review.", number, ".json")
}

// TimedText holds the captions, if they are not in the master.
func TimedText(master string) string { return Stem(master) + ".ttml" }

// MD5 holds the master's MD5 sum.
func MD5(master string) string { return master + ".md5" }

// SHA256 holds the master's SHA-256 sum.
func SHA256(master string) string { return master + ".sha256" }

// Undo holds what an amendment replaces, until that is complete.
func Undo(master string) string { return master + ".undo" }

// Continuation is a further file of the same recording: NAME-2.mxf, NAME-3.mxf and so on.
func Continuation(master string, number int) string {
	extension := filepath.Ext(master)
	return fmt.Sprint(strings.TrimSuffix(master, extension), "-", number, extension)
}

// Take is the name of a later take of a tape: NAME-take2 and so on. Its continuations are NAME-take2-2 and so on.
func Take(name string, number int) string { return fmt.Sprint(name, "-take", number) }

var takeName = regexp.MustCompile(`^(.+)-take([2-9]|[1-9]\d{1,8})$`)

// SplitTake is the inverse of Take. Any other name is the first take of itself.
func SplitTake(name string) (tape string, number int) {
	m := takeName.FindStringSubmatch(name)
	if m == nil {
		return name, 1
	}
	number, _ = strconv.Atoi(m[2]) // at most nine digits
	return m[1], number
}

// Rescued is a name for a recording whose own was taken while it was open: NAME.rescued.mxf, NAME.rescued-2.mxf...
func Rescued(master string, number int) string {
	rescued := Stem(master) + ".rescued" + Extension
	if number == 1 {
		return rescued
	}
	return Continuation(rescued, number)
}

// RecoveryCopy is the copy that a recovery into a new file works on.
func RecoveryCopy(master string) string { return master + ".recovering" }

// Compressed is the copy that the daemon makes after close, such as NAME.ffv1.mxf.
func Compressed(master, codec string) string { return Stem(master) + "." + codec + Extension }

// IsCompressed reports whether path is named as such a copy.
func IsCompressed(path string) bool {
	codec := filepath.Ext(Stem(path))
	return codec == ".ffv1" || codec == ".j2k"
}

// Closed lists the files that closing a recording may make, and so would replace.
func Closed(master string) []string { return []string{master, Report(master), TimedText(master)} }

// Recorded reports whether a recording of this name exists, or has existed:
// its report stays behind when a master is moved to the archive.
func Recorded(files disk.FS, master string) bool {
	return slices.ContainsFunc([]string{Report(master), master, Part(master)}, files.Exists)
}
