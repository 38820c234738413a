package batch

import (
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"

	"recorderd/internal/input/suggest"
)

// Find returns the job of a name, in any letter case.
func (s *Sheet) Find(name string) (Job, bool) {
	if i, ok := s.byName[nameID(name)]; ok {
		return s.Jobs[i], true
	}
	return Job{}, false
}

// nameID is the same for names that some file system treats as equal.
func nameID(name string) string { return strings.ToLower(norm.NFC.String(name)) }

var (
	leadingZeros = regexp.MustCompile(`(^|\D)0+(\d)`)
	punctuation  = strings.NewReplacer(" ", "", "-", "", "_", "", ".", "")
)

// looseID leaves out what a spreadsheet or a label most often changes: leading zeros and punctuation.
func looseID(name string) string {
	return punctuation.Replace(leadingZeros.ReplaceAllString(nameID(name), "$1$2"))
}

// Nearest returns the name on the sheet that was probably meant, or "".
func (s *Sheet) Nearest(name string) string {
	loose := looseID(name)
	ids := make([]string, len(s.Jobs))
	for i, job := range s.Jobs {
		if looseID(job.Name) == loose {
			return job.Name
		}
		ids[i] = nameID(job.Name)
	}
	job, _ := s.Find(suggest.Closest(nameID(name), ids))
	return job.Name
}
