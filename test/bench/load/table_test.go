package load

import (
	"fmt"
	"os"
	"strings"
	"text/tabwriter"
)

// printTable aligns rows whose cells are parted by tabs.
func printTable(rows ...string) {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)
	fmt.Fprintf(table, "\n%s\n\n", strings.Join(rows, "\n"))
	_ = table.Flush()
}

func atLeast(value, target float64, unit string) string {
	return fmt.Sprintf("at least %v%s: %s", target, unit, verdict(value >= target))
}

func atMost(value, target float64, unit string) string {
	return fmt.Sprintf("at most %v%s: %s", target, unit, verdict(value <= target))
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "MISSED"
}
