package metadata

import (
	"fmt"
	"maps"
	"slices"

	"recorderd/internal/input/suggest"
)

// Misspelt warns of each key that is close to one with a meaning, or to one of others.
func Misspelt(values map[string]string, others ...string) (warnings []string) {
	known := append(Keys(), others...)
	for _, key := range slices.Sorted(maps.Keys(values)) {
		folded := Fold(key)
		if slices.Contains(known, folded) || values[key] == "" {
			continue
		}
		if likely := suggest.Closest(folded, known); likely != "" {
			warnings = append(warnings, fmt.Sprintf("%s is kept as supplementary metadata; did you mean %s?", key, likely))
		}
	}
	return warnings
}

// Put stores a value under its canonical key, and refuses to replace another.
func Put(values map[string]string, key, value string) error {
	return putOnce(values, Canonical(key), value)
}

func putOnce(values map[string]string, key, value string) error {
	if earlier, given := values[key]; given && earlier != value {
		return fmt.Errorf("%s is given twice, as %.40q and %.40q; keep one", key, earlier, value)
	}
	values[key] = value
	return nil
}

// CheckSpellings refuses two values under spellings of one key, of which Merge would keep only one.
func CheckSpellings(values map[string]string) error {
	seen := map[string]string{}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if err := Put(seen, key, values[key]); err != nil {
			return err
		}
	}
	return nil
}
