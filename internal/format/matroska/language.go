package matroska

import (
	"cmp"
	"strings"

	"golang.org/x/text/language"
)

const undetermined = "und"

// bibliographic lists the languages that have two codes in ISO 639-2, by their terminological one.
var bibliographic = map[string]string{
	"bod": "tib", "ces": "cze", "cym": "wel", "deu": "ger", "ell": "gre", "eus": "baq", "fas": "per",
	"fra": "fre", "hye": "arm", "isl": "ice", "kat": "geo", "mkd": "mac", "mri": "mao", "msa": "may",
	"mya": "bur", "nld": "dut", "ron": "rum", "slk": "slo", "sqi": "alb", "zho": "chi",
}

// languageCode turns an RFC 5646 tag into the bibliographic code that the Language element takes (RFC 9559 §12).
// LanguageBCP47 could hold the whole tag, but MediaConch fails a file that has it.
func languageCode(tag string) string {
	form := language.Deprecated
	if primary, _, _ := strings.Cut(tag, "-"); len(primary) == 3 { // such as cmn, which ISO 639-2 knows only as Chinese
		form |= language.Macro
	}
	parsed, err := form.Parse(tag)
	if err != nil {
		return undetermined
	}
	base, _, _ := parsed.Raw()
	return cmp.Or(bibliographic[base.ISO3()], base.ISO3())
}
