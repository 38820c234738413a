package mxf

import "regexp"

// ManifestNamespace is that of AS-07 appendix H.
const ManifestNamespace = "http://www.amwa.tv/as-07/1.0/manifest"

var identifierTypes = map[string]*regexp.Regexp{
	"UUID": regexp.MustCompile(`^urn:uuid:[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`),
	"UMID": regexp.MustCompile(`^urn:smpte:umid:([[:xdigit:]]{8}\.){7}[[:xdigit:]]{8}$`),
	"UL":   regexp.MustCompile(`^urn:smpte:ul:([[:xdigit:]]{8}\.){3}[[:xdigit:]]{8}$`),
}

// IdentifierTypeOf names the form of an identifier (AS-07 appendix E).
func IdentifierTypeOf(value string) string {
	for name, form := range identifierTypes {
		if form.MatchString(value) {
			return name
		}
	}
	return "Other"
}
