package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	qrcode "github.com/skip2/go-qrcode"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

func addJSONFlag(cmd *cobra.Command) {
	cmd.PersistentFlags().Bool("json", false, "print JSON alone")
}

func isOn(cmd *cobra.Command, flag string) bool { return cmd.Flag(flag).Value.String() == "true" }

func wantsJSON(cmd *cobra.Command) bool { return isOn(cmd, "json") }

func printJSON(cmd *cobra.Command, value any) error {
	out := json.NewEncoder(cmd.OutOrStdout())
	out.SetIndent("", "  ")
	out.SetEscapeHTML(false)
	return out.Encode(value)
}

// report prints a command's result: the value with --json, and otherwise the lines.
func report(cmd *cobra.Command, value any, lines ...string) error {
	if wantsJSON(cmd) {
		return printJSON(cmd, value)
	}
	return printLines(cmd.OutOrStdout(), lines...)
}

func printLines(out io.Writer, lines ...string) error {
	for _, line := range lines {
		if _, err := fmt.Fprintln(out, plain(line)); err != nil {
			return err
		}
	}
	return nil
}

// A table prints a list, in columns or with --json as an array.
type table[T any] struct {
	header []string
	row    func(T) []string
	// empty is the sentence for a list with no entries. It goes to standard error.
	empty string
}

func (t table[T]) print(cmd *cobra.Command, list []T) error {
	switch {
	case wantsJSON(cmd):
		return printJSON(cmd, append([]T{}, list...))
	case len(list) == 0:
		return printLines(cmd.ErrOrStderr(), t.empty)
	}
	out := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, strings.Join(t.header, "\t"))
	for _, entry := range list {
		cells := t.row(entry)
		for i, cell := range cells {
			cells[i] = cmp.Or(plain(cell), "-")
		}
		fmt.Fprintln(out, strings.Join(cells, "\t"))
	}
	return out.Flush()
}

// plain spells out the characters that a terminal would obey instead of showing.
func plain(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// when writes a time in the local zone. Never is empty.
func when(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format("2006-01-02 15:04 MST")
}

func isTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// printQR sets its own colours, since many scanners cannot read an inverted code.
func printQR(out io.Writer, text string) error {
	const blackOnWhite, reset = "\x1b[38;5;16;48;5;231m", "\x1b[0m"
	code, err := qrcode.New(text, qrcode.Low)
	if err != nil {
		return fmt.Errorf("draw the QR code: %w", err)
	}
	for line := range strings.Lines(code.ToSmallString(true)) {
		if _, err := fmt.Fprintln(out, blackOnWhite+strings.TrimSuffix(line, "\n")+reset); err != nil {
			return err
		}
	}
	return nil
}
