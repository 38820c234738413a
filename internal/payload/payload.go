// Package payload shortens a JSON message that is larger than a NATS server takes.
package payload

import (
	"bytes"
	"encoding/json"
	"slices"
)

// Only these fields are cut. Names, counts and verdicts stay whole.
var (
	texts = []string{"note", "summary", "message", "error"}
	lists = []string{"retakes", "files", "totals", "recordings", "safe_to_remove"}
)

// Fit returns a JSON object of at most limit bytes, or false. If it had to cut the object, that has "truncated": true.
func Fit(data []byte, limit int) ([]byte, bool) {
	if len(data) <= limit {
		return data, true
	}
	var object map[string]any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if decoder.Decode(&object) != nil || object == nil {
		return nil, false
	}
	object["truncated"] = true
	for keep := len(data); keep > 0; {
		keep /= 2
		cut(object, keep)
		short, err := json.Marshal(object)
		if err == nil && len(short) <= limit {
			return short, true
		}
	}
	return nil, false
}

// cut leaves keep characters of each text, and one item of each list for every 16 of those.
func cut(object map[string]any, keep int) {
	for key, value := range object {
		switch v := value.(type) {
		case string:
			if runes := []rune(v); slices.Contains(texts, key) && len(runes) > keep {
				object[key] = string(runes[:keep])
			}
		case []any:
			if slices.Contains(lists, key) {
				object[key] = v[:min(len(v), keep/16)]
			}
		case map[string]any:
			cut(v, keep)
			if slices.Contains(lists, key) && keep < 16 {
				delete(object, key)
			}
		}
	}
}
