package console

import (
	"encoding/base64"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/users/sheet"
	"github.com/sidekey-idp/sidekey/idp/internal/view"
)

// previewRows is how many users of each kind a preview lists.
const previewRows = 200

// importForm shows a preview first. The preview's own form posts the same file back, with "apply".
func importForm(v *visit) (*form, error) {
	file := input("file", "file", "The file", "A CSV file of up to 4 MiB, as a spreadsheet saves it.", "")
	if name := v.value(fileNameField); name != "" {
		file.Hint = "Choose nothing to use " + name + " again."
	}
	return &form{
		Title: "Import users", Button: "Preview", Back: v.url("/users"), Upload: true,
		Text: []string{"The first row holds the headings, such as username, name, email and groups. Nothing changes until you have seen a preview."},
		Fields: []*field{
			file, input("hidden", fileField, "", "", ""), input("hidden", fileNameField, "", "", ""),
			check("update", "Update the users who exist", "Filled cells replace what they have. Nobody is renamed, removed or loses a role.", true),
		},
		More: []*field{text("encoding", "Code page", "For a file that is not Unicode. Empty means windows-1252.", "")},
		do:   v.importFile,
	}, nil
}

func (v *visit) importFile() error {
	file, err := base64.RawURLEncoding.DecodeString(v.value(fileField))
	if err != nil || len(file) == 0 {
		return refusal.Invalid("console.no_file", "Choose a file that is not empty.").With("field", "file")
	}
	rows, notes, err := sheet.Read(file, v.value("encoding"))
	if err != nil {
		return refusal.Invalid("console.bad_file", "%.400s", err).With("field", "file")
	}
	in := admin.Import{Source: v.value(fileNameField), Rows: rows, Update: v.ticked("update"), DryRun: !v.posted.Has("apply")}
	done, err := v.Import(v.ctx, in)
	if err != nil {
		return err
	}
	page := struct {
		Added     []admin.Profile
		Changed   []admin.Change
		All       admin.Imported
		Notes     []string
		IsPreview bool
		Fields    []view.Field
	}{done.Added[:min(len(done.Added), previewRows)], done.Changed[:min(len(done.Changed), previewRows)], done, notes, in.DryRun, hiddenFields(v.posted)}
	if in.DryRun {
		return v.show("import", "Preview of the import", page)
	}
	return v.show("import", "The import is done", page)
}
