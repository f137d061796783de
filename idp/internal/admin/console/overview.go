package console

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/recovery"
)

// A bar is one day of the chart. Its heights are percentages of the chart's.
type bar struct {
	admin.Day
	Label                                                  string
	SignInsX, RefusalsX, Width                             float64
	SignInsTop, SignInsHeight, RefusalsTop, RefusalsHeight float64
}

type chart struct {
	Bars                    []bar
	Most, SignIns, Refusals int
	From, To                string
}

func chartOf(days []admin.Day) (c chart) {
	for _, d := range days {
		c.Most, c.SignIns, c.Refusals = max(c.Most, d.SignIns, d.Refusals), c.SignIns+d.SignIns, c.Refusals+d.Refusals
	}
	// A count above zero always shows.
	height := func(count int) float64 {
		return max(float64(min(count, 1)), 100*float64(count)/float64(max(c.Most, 1)))
	}
	slot := 100 / float64(len(days))
	for i, d := range days {
		day, _ := time.Parse(time.DateOnly, d.Date) // The overview wrote it.
		left, in, out := slot*float64(i), height(d.SignIns), height(d.Refusals)
		c.Bars = append(c.Bars, bar{d, day.Format("2 Jan"), left + slot*0.14, left + slot*0.52, slot * 0.34, 100 - in, in, 100 - out, out})
	}
	c.From, c.To = c.Bars[0].Label, c.Bars[len(c.Bars)-1].Label
	return c
}

func showOverview(v *visit) error {
	o, err := v.Overview(v.ctx)
	if err != nil {
		return err
	}
	return v.show("overview", "Overview", struct {
		admin.Overview
		Chart         chart
		UpstreamsDown []string
	}{o, chartOf(o.Days), v.Upstreams.Failing()})
}

func recoveryForm(approve bool) func(*visit) (*form, error) {
	return func(v *visit) (*form, error) {
		waiting, err := v.WaitingRecoveries(v.ctx)
		i := slices.IndexFunc(waiting, func(r admin.Recovery) bool { return r.ID == v.c.Param("id") })
		if err != nil || i < 0 {
			return nil, cmp.Or[error](err, recovery.ErrUnknown)
		}
		r, done := waiting[i], "denied"
		f := &form{Title: "Deny the recovery of " + r.User, Button: "Deny", Danger: true, Back: v.url("/"), Text: []string{
			fmt.Sprintf("A phone that calls itself %q asked from %s, and passed the checks. Its browser: %s.", r.Phone, r.Address, r.Browser),
		}}
		if approve {
			f.Title, f.Button, f.Danger, done = "Approve the recovery of "+r.User, "Approve", false, "approved"
			f.Text = append(f.Text, "Approving gives that phone the whole account at once. First make sure that you are speaking to its owner.")
		}
		f.do = func() error {
			_, err := v.DecideRecovery(v.ctx, r.ID, approve)
			return v.then("/", "done", done)(err)
		}
		return f, nil
	}
}
