package config

import (
	"fmt"
	"iter"
	"slices"
	"strings"
)

// maxChoices is how many alternatives a message lists.
const maxChoices = 12

// suggest says what would work in place of word: the nearest of known, or else
// all of them.
func suggest(word string, known iter.Seq[string]) string {
	choices := slices.Sorted(known)
	if len(choices) == 0 {
		return "none is defined"
	}
	nearest, least := "", min(len(word)/4+2, 4)
	for _, choice := range choices {
		if max(len(word)-len(choice), len(choice)-len(word)) >= least {
			continue
		}
		if distance := editDistance(strings.ToLower(word), strings.ToLower(choice)); distance < least {
			nearest, least = choice, distance
		}
	}
	switch {
	case nearest != "":
		return fmt.Sprintf("did you mean %q?", nearest)
	case len(choices) > maxChoices:
		return fmt.Sprintf("use one of %s and %d more", strings.Join(choices[:maxChoices], ", "), len(choices)-maxChoices)
	}
	return "use one of " + strings.Join(choices, ", ")
}

// editDistance counts the insertions, deletions, replacements and swaps of
// neighbours that turn a into b.
func editDistance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			replace := old[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
