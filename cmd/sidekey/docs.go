package main

import (
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey"
	"github.com/sidekey-idp/sidekey/internal/spelling"
)

func docsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "docs [PAGE]",
		Short: "Print a page of the manual, or list the pages",
		Args:  argsAsInUse,
		RunE: func(cmd *cobra.Command, args []string) error {
			pages, err := manualPages()
			switch {
			case err != nil:
				return err
			case len(args) == 0:
				for _, name := range slices.Sorted(maps.Keys(pages)) {
					title, _, _ := strings.Cut(strings.TrimPrefix(pages[name], "# "), "\n")
					if name == examplePage {
						title = "A config with every key"
					}
					fmt.Fprintf(cmd.OutOrStdout(), "%-18s %s\n", name, title)
				}
				return nil
			}
			name := strings.TrimSuffix(path.Base(args[0]), ".md")
			if text, known := pages[name]; known {
				_, err := fmt.Fprint(cmd.OutOrStdout(), text)
				return err
			}
			if near := spelling.Nearest(name, slices.Sorted(maps.Keys(pages))); near != "" {
				return fmt.Errorf("there is no page %q; did you mean %q?", name, near)
			}
			return fmt.Errorf(`there is no page %q; "sidekey docs" lists them`, name)
		},
	}
}

const examplePage = "example"

// manualPages returns the text of each page, by name.
func manualPages() (map[string]string, error) {
	pages := map[string]string{}
	return pages, fs.WalkDir(sidekey.Manual, ".", func(file string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		name, isPage := strings.CutSuffix(entry.Name(), ".md")
		if !isPage {
			name = examplePage
		}
		text, err := sidekey.Manual.ReadFile(file)
		pages[name] = string(text)
		return err
	})
}
