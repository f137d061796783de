package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/users/sheet"
)

const maxSheet = 16 << 20

func userImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import FILE.csv",
		Short: "Add the users in a spreadsheet, all or none; its headings are username, name, email and groups",
		Args:  argsAsInUse,
		RunE:  asAdmin(importUsers),
	}
	cmd.Flags().Bool("links", false, "print an enrol link for each user")
	cmd.Flags().String("encoding", "", "the code `page` of a file that is not Unicode (default windows-1252)")
	return cmd
}

func importUsers(cmd *cobra.Command, a shell, args []string) error {
	file, err := readSheet(args[0])
	if err != nil {
		return err
	}
	rows, notes, err := sheet.Read(file, cmd.Flag("encoding").Value.String())
	if err != nil {
		return fmt.Errorf("%s: %w", args[0], err)
	}
	if err := printLines(cmd.ErrOrStderr(), notes...); err != nil {
		return err
	}
	var done func()
	a.Progress, done = showProgress(cmd)
	defer done()
	added, err := a.Import(cmd.Context(), args[0], rows)
	if err != nil {
		return fmt.Errorf("%s: %s\nNobody was added", args[0], strings.ReplaceAll(err.Error(), "\n", "\n"+args[0]+": "))
	}
	return printImported(cmd, a, added)
}

func readSheet(path string) ([]byte, error) {
	file, err := os.Open(path) //nolint:gosec // The admin names the file.
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxSheet+1))
	if len(data) > maxSheet {
		err = errors.New(path + " is larger than 16 MiB; split it")
	}
	return data, err
}

func printImported(cmd *cobra.Command, a shell, added []admin.User) error {
	type entry struct {
		userView
		Link string `json:"link,omitempty"`
	}
	list := make([]entry, len(added))
	for i, u := range added {
		list[i].userView = viewOf(u)
	}
	if cmd.Flag("links").Value.String() != "true" {
		return report(cmd, list, "Added "+admin.CountUsers(len(list))+`. "sidekey user link NAME" makes an enrol link.`)
	}
	for i, u := range added {
		a.Progress.Tell("Making links", i, len(added))
		var err error
		if list[i].Link, _, err = a.NewLink(cmd.Context(), u); err != nil {
			return fmt.Errorf(`the users were added, but not their links: %w; make them with "sidekey user link"`, err)
		}
	}
	return table[entry]{
		header: []string{"USER", "E-MAIL", "LINK"},
		row:    func(e entry) []string { return []string{e.Name, e.Email, e.Link} },
	}.print(cmd, list)
}
