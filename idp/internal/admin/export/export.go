// Package export writes the audit trail for a spreadsheet. It is not an API.
package export

import (
	"context"
	"encoding/csv"
	"io"
	"net/http"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

// Send replies with the file that Events has begun. If that fails part of the way, it breaks the
// connection, so that nobody takes a part of the trail for the whole.
func Send(c echo.Context, site *web.Site, write func(io.Writer) error) {
	c.Response().Header().Set("Content-Type", "text/csv; charset=utf-8")
	c.Response().Header().Set("Content-Disposition", `attachment; filename="audit.csv"`)
	if err := write(c.Response()); err != nil {
		site.Report(c, err)
		panic(http.ErrAbortHandler)
	}
}

// Events reads the first page, so that a mistake in the query shows before anything is sent. It returns the
// function that writes all the events, a page at a time.
func Events(ctx context.Context, a admin.Admin, q admin.EventQuery) (write func(io.Writer) error, err error) {
	paging := admin.Paging{Limit: 1000}
	page, err := a.Events(ctx, q, paging)
	return func(w io.Writer) error {
		// Excel takes a file with no byte order mark for a local code page.
		if _, err := io.WriteString(w, "\ufeff"); err != nil {
			return err
		}
		out := csv.NewWriter(w)
		out.UseCRLF = true
		rows := [][]string{{"at", "kind", "user", "user_id", "client", "address", "actor", "detail"}}
		for {
			for _, e := range page.Items {
				rows = append(rows, []string{e.At.Format(time.RFC3339), e.Kind, text(e.User), e.UserID, text(e.Client), text(e.Address), text(e.Actor), text(e.Detail)})
			}
			if err := out.WriteAll(rows); err != nil || page.Next == "" {
				return err
			}
			rows, paging.After = rows[:0], page.Next
			if page, err = a.Events(ctx, q, paging); err != nil {
				return err
			}
		}
	}, err
}

// text puts an apostrophe before whatever a spreadsheet could take for a formula. In many languages it splits
// lines at semicolons, whatever the quotes say, so each part counts as a cell.
func text(cell string) string {
	var out strings.Builder
	atStart := true
	for _, r := range cell {
		if atStart && strings.ContainsAny(norm.NFKC.String(string(r)), "=+-@") {
			out.WriteByte('\'')
		}
		out.WriteRune(r)
		atStart = strings.ContainsRune(";\t\r\n", r) || atStart && (unicode.IsSpace(r) || r == '"' || !unicode.IsGraphic(r))
	}
	return out.String()
}
