package mxf

import (
	"cmp"
	"encoding/hex"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"
)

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

var (
	hexLabel       = regexp.MustCompile(`^(?:urn:smpte:(?:ul|umid):|0x)?(060e2b34[0-9a-f]{24}|060a2b34[0-9a-f]{56})$`)
	uuidWithDashes = regexp.MustCompile(`^(urn:uuid:|\{)?[0-9a-f]{8}-`)
)

// UniqueIdentifier returns a UUID, UMID or UL as a URN, however it is usually written. For other text it returns "".
func UniqueIdentifier(value string) string {
	if IdentifierTypeOf(value) != "Other" {
		return value
	}
	value = strings.ToLower(strings.TrimSpace(value))
	if id, err := uuid.Parse(value); err == nil && uuidWithDashes.MatchString(value) {
		return id.URN()
	}
	match := hexLabel.FindStringSubmatch(strings.ReplaceAll(value, ".", ""))
	if match == nil {
		return ""
	}
	label, _ := hex.DecodeString(match[1]) // the pattern admits only digits
	var groups []string
	for group := range slices.Chunk(label, 4) {
		groups = append(groups, hex.EncodeToString(group))
	}
	if len(label) == UMID.Size() {
		return "urn:smpte:umid:" + strings.Join(groups, ".")
	}
	return "urn:smpte:ul:" + strings.Join(groups, ".")
}

// ArchiveIdentifierComment marks the Additional identifier that people know the file by.
const ArchiveIdentifierComment = "The archive's own identifier"

// Identifiers sorts those of a Core DMS. Shown is the archive's own, or else Main. Others are neither.
func Identifiers(core *Set) (shown, main string, others []string) {
	for _, s := range core.Refs(CoreIdentifiers) {
		switch value := s.Text(IdentifierValue); {
		case main == "" && s.Text(IdentifierRole) == "Main":
			main = value
		case shown == "" && s.Text(IdentifierComment) == ArchiveIdentifierComment:
			shown = value
		default:
			others = append(others, value)
		}
	}
	return cmp.Or(shown, main), main, others
}
