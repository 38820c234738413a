package textfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
)

// CheckJSONKeys refuses valid JSON in which an object repeats a key, since encoding/json keeps only the last value.
// Letter case does not count, as it does not when encoding/json fills a struct.
func CheckJSONKeys(data []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	return checkJSONValue(decoder)
}

func checkJSONValue(decoder *json.Decoder) error {
	opening, err := decoder.Token()
	if _, nests := opening.(json.Delim); !nests {
		return err
	}
	seen := map[string]bool{}
	for decoder.More() {
		if opening == json.Delim('{') {
			key, err := decoder.Token()
			if err != nil {
				return err
			}
			folded := strings.ToLower(fmt.Sprint(key))
			if seen[folded] {
				return fmt.Errorf("%.80q is given twice; keep one", key)
			}
			seen[folded] = true
		}
		if err := checkJSONValue(decoder); err != nil {
			return err
		}
	}
	_, err = decoder.Token()
	return err
}
