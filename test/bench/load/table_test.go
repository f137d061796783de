package load

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"text/tabwriter"
)

// printTable aligns rows whose cells are parted by tabs.
func printTable(rows ...string) {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)
	fmt.Fprintf(table, "\n%s\n\n", strings.Join(rows, "\n"))
	_ = table.Flush()
}

// explainSkip is deferred by a benchmark that may be skipped, which would otherwise print nothing.
func explainSkip(b *testing.B, install string) {
	if b.Skipped() {
		fmt.Println(install)
	}
}
