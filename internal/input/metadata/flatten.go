package metadata

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// maxDepth is how deeply tables may nest.
const maxDepth = 8

// Flatten turns a decoded TOML or JSON table into text. Lists are joined with
// commas, and the keys of inner tables with dots.
func Flatten(table map[string]any) (map[string]string, error) {
	flat := map[string]string{}
	return flat, flatten(flat, "", table, 0)
}

func flatten(flat map[string]string, key string, value any, depth int) error {
	if depth > maxDepth {
		return fmt.Errorf("%s is nested more than %d deep", key, maxDepth)
	}
	inner := map[string]any{}
	switch v := value.(type) {
	case map[string]any:
		inner = v
	case []map[string]any:
		for i, element := range v {
			inner[strconv.Itoa(i+1)] = element
		}
	case []any:
		var texts []string
		for i, element := range v {
			if text, ok := scalar(element); ok {
				texts = append(texts, text)
			} else {
				inner[strconv.Itoa(i+1)] = element
			}
		}
		if err := putOnce(flat, key, strings.Join(texts, ", ")); err != nil {
			return err
		}
	default:
		text, _ := scalar(v)
		return putOnce(flat, key, text)
	}
	for name, element := range inner {
		if depth > 0 {
			name = key + "." + name
		}
		if err := flatten(flat, name, element, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func scalar(value any) (string, bool) {
	switch v := value.(type) {
	case nil:
		return "", true
	case string, bool, int64, json.Number:
		return fmt.Sprint(v), true
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64), true
	case time.Time:
		// The TOML decoder marks the forms that have no offset by their zone's name.
		layouts := map[string]string{
			"date-local":     time.DateOnly,
			"time-local":     time.TimeOnly,
			"datetime-local": "2006-01-02T15:04:05",
		}
		if layout, local := layouts[v.Location().String()]; local {
			return v.Format(layout), true
		}
		return v.Format(time.RFC3339Nano), true
	default:
		return "", false
	}
}
