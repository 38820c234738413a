package htmlreport

import (
	"bytes"
	"regexp"
	"slices"

	"recorderd/report"
)

// These are the parts of a page that show metadata, in this release and in 0.1.0. Users' text cannot imitate
// their bounds, since it is escaped.
var (
	facts       = regexp.MustCompile(`(?s)<div><dt>File<dd>.*?<h2>Timeline</h2>`)
	aspectStyle = regexp.MustCompile(`img \{ aspect-ratio: \d+ / \d+ \}`)
)

// Amend returns a page with the metadata of r and m. It keeps the pictures and levels, which exist only in the page.
func Amend(page []byte, r *report.Report, m Master) ([]byte, error) {
	fresh, err := Render(r, nil, m)
	if err != nil || !facts.Match(page) {
		return fresh, err
	}
	if !aspectStyle.Match(page) { // release 0.1.0 had none
		page = bytes.Replace(page, []byte("</style>"), slices.Concat(aspectStyle.Find(fresh), []byte("</style>")), 1)
	}
	for _, part := range []*regexp.Regexp{aspectStyle, facts} {
		if at := part.FindIndex(page); at != nil {
			page = slices.Concat(page[:at[0]], part.Find(fresh), page[at[1]:])
		}
	}
	return page, nil
}
