package console

import (
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/idp/internal/admin/export"
)

// allRefusals stands for audit.Refusals in the filter.
const allRefusals = "refusals"

func (v *visit) eventQuery() (q admin.EventQuery, err error) {
	q.Client, q.Actor = v.query("client"), v.query("actor")
	if user := v.query("user"); user != "" {
		q.User = &user
	}
	if kind := v.query("kind"); kind == allRefusals {
		q.Kinds = audit.Refusals
	} else if kind != "" {
		q.Kinds = []string{kind}
	}
	if q.Since, err = v.day("from", 0); err == nil {
		q.Until, err = v.day("to", 1)
	}
	return q, err
}

// day returns the start of a day that the query names, some days on, or zero if it names none.
func (v *visit) day(name string, later int) (time.Time, error) {
	if v.query(name) == "" {
		return time.Time{}, nil
	}
	day, err := time.Parse(time.DateOnly, v.query(name))
	if err != nil {
		return day, refusal.Invalid("console.day", "Write the day like 2026-12-31.").With("field", name)
	}
	return day.AddDate(0, 0, later), nil
}

func listEvents(v *visit) error {
	kind := choice("select", "kind", "Event", v.query("kind"), "", "Any", allRefusals, "Any refusal")
	for _, name := range audit.Kinds {
		kind.Options = append(kind.Options, option{name, kindWords(name)})
	}
	filters := &form{Fields: []*field{
		text("user", "User", "", v.query("user")), kind, text("client", "App’s id", "", v.query("client")), text("actor", "Actor", "", v.query("actor")),
		input("date", "from", "From (UTC)", "", v.query("from")), input("date", "to", "To (UTC)", "", v.query("to")),
	}}
	var found admin.Page[admin.Event]
	q, err := v.eventQuery()
	if err == nil {
		found, err = v.Events(v.ctx, q, v.paging())
	}
	if errors.Is(err, users.ErrUnknown) {
		err = refusal.InField("user", err)
	}
	status := http.StatusOK
	if err != nil {
		if status = filters.blame(v, err); status == 0 {
			return err
		}
	}
	var query []string
	for _, f := range filters.Fields {
		query = append(query, f.Name, f.Value())
	}
	return v.render(status, "audit", "Audit trail", struct {
		Filters *form
		Events  []admin.Event
		Pager   pager
		Export  string
	}{filters, found.Items, v.pager(found.Next), v.url("/audit.csv", query...)})
}

func exportEvents(v *visit) error {
	q, err := v.eventQuery()
	if err != nil {
		return err
	}
	write, err := export.Events(v.ctx, v.Admin, q)
	if err == nil {
		export.Send(v.c, v.Site, write)
	}
	return err
}

// kindWords turns an event's kind, such as pin_locked, into a label.
func kindWords(kind string) string {
	return sentence(strings.NewReplacer("sign_in", "Sign-in", "_", " ", "pin_", "PIN ", "not_me", "Reported as not theirs").Replace(kind))
}
