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
	cmd.Flags().Bool("links", false, "print an enrol link for each new user")
	cmd.Flags().Bool("update", false, "change the users who exist, from the cells that are filled; nobody is renamed or loses a role")
	cmd.Flags().Bool("dry-run", false, "say what would be done, and change nothing")
	cmd.MarkFlagsMutuallyExclusive("links", "dry-run")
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
	in := admin.Import{Source: args[0], Rows: rows, Update: isOn(cmd, "update"), DryRun: isOn(cmd, "dry-run")}
	result, err := a.Import(cmd.Context(), in)
	if err != nil {
		outcome := "Nobody was added"
		if len(result.Added)+len(result.Changed) > 0 {
			outcome = fmt.Sprintf("Added %s and changed %d; run it again for the rest", admin.CountUsers(len(result.Added)), len(result.Changed))
		}
		return fmt.Errorf("%s: %s\n%s", args[0], strings.ReplaceAll(err.Error(), "\n", "\n"+args[0]+": "), outcome)
	}
	switch {
	case isOn(cmd, "links"):
		return printImportedLinks(cmd, a, result.Added)
	case in.Update || in.DryRun:
		return report(cmd, result, userImportLines(result, in.DryRun)...)
	}
	return report(cmd, result.Added, "Added "+admin.CountUsers(len(result.Added))+`. "sidekey user invite --all" makes their enrol links.`)
}

func userImportLines(result admin.Imported, dryRun bool) (lines []string) {
	for _, u := range result.Added {
		lines = append(lines, "add     "+u.Name)
	}
	for _, c := range result.Changed {
		line := "change  " + c.Name + ": " + strings.Join(c.Set, ", ")
		if len(c.Joins) > 0 {
			line += "; joins " + strings.Join(c.Joins, ", ")
		}
		if len(c.Leaves) > 0 {
			line += "; leaves " + strings.Join(c.Leaves, ", ")
		}
		lines = append(lines, line)
	}
	summary := "Added %s, changed %d, and left %d as they were."
	if dryRun {
		summary = "This would add %s, change %d, and leave %d as they are. Nothing was changed."
	}
	return append(lines, fmt.Sprintf(summary, admin.CountUsers(len(result.Added)), len(result.Changed), result.Unchanged))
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

func printImportedLinks(cmd *cobra.Command, a shell, added []admin.Profile) error {
	type entry struct {
		admin.Profile
		Link string `json:"link,omitempty"`
	}
	list, ids := make([]entry, len(added)), make([]string, len(added))
	for i, u := range added {
		list[i].Profile, ids[i] = u, u.ID
	}
	if len(ids) > 0 {
		made, err := a.Invite(cmd.Context(), ids, admin.Handover{})
		if err != nil {
			return fmt.Errorf(`the users were added, but not their links: %w; make them with "sidekey user invite --all --again"`, err)
		}
		for i := range made {
			list[i].Link = made[i].Link
		}
	}
	return table[entry]{
		header: []string{"USER", "E-MAIL", "LINK"},
		row:    func(e entry) []string { return []string{e.Name, e.Email, e.Link} },
		empty:  "No user was new, so no link was made.",
	}.print(cmd, list)
}
