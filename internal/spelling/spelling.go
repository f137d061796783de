// Package spelling suggests what a misspelt name was meant to be. It is not an API.
package spelling

import "strings"

// Nearest returns the entry of known that word was most likely meant to be,
// or "" if none is near.
func Nearest(word string, known []string) string {
	word = fold(word)
	best, bestDistance := "", max(1, len(word)/3)+1
	for _, candidate := range known {
		// The lengths alone rule most out, and bound the work on a long word.
		if folded := fold(candidate); abs(len(folded)-len(word)) < bestDistance {
			if d := distance([]rune(word), []rune(folded)); d < bestDistance {
				best, bestDistance = candidate, d
			}
		}
	}
	if best != "" {
		return best
	}
	// Other providers' names often add a word or drop one: client_secret, grant_types, groups.
	for _, candidate := range known {
		stem := strings.TrimSuffix(fold(candidate), "s")
		if len(word) > 2 && (hasWords(word, stem) || hasWords(fold(candidate), word)) {
			return candidate
		}
	}
	return ""
}

func fold(word string) string {
	return strings.ReplaceAll(strings.ToLower(word), "-", "_")
}

func hasWords(name, words string) bool {
	return strings.Contains("_"+name+"_", "_"+words+"_")
}

func abs(n int) int { return max(n, -n) }

// distance counts the insertions, deletions, changes and swaps of neighbours
// that turn a into b.
func distance(a, b []rune) int {
	cost := make([][]int, len(a)+1)
	for i := range cost {
		cost[i] = make([]int, len(b)+1)
		for j := range cost[i] {
			if i == 0 || j == 0 {
				cost[i][j] = i + j
				continue
			}
			change := cost[i-1][j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			cost[i][j] = min(change, cost[i-1][j]+1, cost[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				cost[i][j] = min(cost[i][j], cost[i-2][j-2]+1)
			}
		}
	}
	return cost[len(a)][len(b)]
}
