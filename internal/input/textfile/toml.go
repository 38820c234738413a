package textfile

import (
	"fmt"
	"regexp"
)

// stringsAndComments matches TOML's strings and comments.
var stringsAndComments = regexp.MustCompile(`"""(?s:\\.|.)*?"""|'''(?s:.)*?'''|"(?:\\.|[^"\n])*"|'[^'\n]*'|#.*`)

// CheckTOMLNesting guards the TOML parser, whose time grows with the square of the depth.
func CheckTOMLNesting(text string) error {
	const limit = 16
	depth := 0
	dots := 0
	for _, c := range stringsAndComments.ReplaceAllString(text, "") {
		switch c {
		case '[', '{':
			depth++
		case ']', '}':
			depth--
		case '.':
			dots++
		case '\n', ',':
			dots = 0
		}
		if depth+dots > limit {
			return fmt.Errorf("lists, tables or keys are nested more than %d deep", limit)
		}
	}
	return nil
}
