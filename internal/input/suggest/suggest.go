// Package suggest finds what a misspelt word was meant to be.
package suggest

import "strings"

// Closest returns the known word that is one or two typing errors away from word, or "".
func Closest(word string, known []string) string {
	word = strings.ToLower(word)
	best := ""
	least := min(len(word)/3, 2) + 1
	for _, k := range known {
		if d := distance([]rune(word), []rune(k)); d < least {
			best = k
			least = d
		}
	}
	return best
}

// distance counts insertions, deletions, changes and swaps of neighbours.
func distance(a, b []rune) int {
	if len(a) > 2*len(b)+2 {
		return len(a)
	}
	rows := make([][]int, len(a)+1)
	for i := range rows {
		rows[i] = make([]int, len(b)+1)
		for j := range rows[i] {
			if i == 0 || j == 0 {
				rows[i][j] = i + j
				continue
			}
			change := rows[i-1][j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			rows[i][j] = min(change, rows[i-1][j]+1, rows[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				rows[i][j] = min(rows[i][j], rows[i-2][j-2]+1)
			}
		}
	}
	return rows[len(a)][len(b)]
}
