package admin

import (
	"context"
	"errors"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/store"
)

const overviewDays, overviewNames, overviewFailures = 14, 5, 20

// Overview is what needs an admin's attention.
type Overview struct {
	Users int   `json:"users"`
	Days  []Day `json:"days" nullable:"false" doc:"The last 14 days in UTC, or as many as the audit trail keeps. The last is today."`
	// NotEnrolled has never had a phone, NoPhone has none now, and NoRecovery has one phone and nothing else.
	NotEnrolled Few        `json:"not_enrolled"`
	NoPhone     Few        `json:"no_phone"`
	NoRecovery  Few        `json:"no_recovery"`
	Recoveries  []Recovery `json:"recoveries" nullable:"false"`

	Failures        []Failure      `json:"failures" nullable:"false" doc:"The latest failed try for each recipient, within a day."`
	Retrying        map[string]int `json:"retrying" doc:"How many messages of each kind have failed, and will be tried again."`
	FailingRechecks map[string]int `json:"failing_rechecks" doc:"For each upstream, how many users' latest rechecks failed."`
}

// Day counts a day's events. SignIns includes the apps that single sign-on reached.
type Day struct {
	Date     string `json:"date" format:"date"`
	SignIns  int    `json:"sign_ins"`
	Refusals int    `json:"refusals"`
}

// Few counts some users, and holds the first of them.
type Few struct {
	Count int       `json:"count"`
	First []Summary `json:"first" nullable:"false"`
}

// Failure is a message that did not arrive.
type Failure struct {
	Kind string `json:"kind"`
	// Recipient is a client's id, a phone's id, or else the kind.
	Recipient string    `json:"recipient"`
	UserID    string    `json:"user_id"`
	User      string    `json:"user"`
	Cause     string    `json:"cause"`
	At        time.Time `json:"at"`
}

// Overview gathers it.
func (a Admin) Overview(ctx context.Context) (o Overview, err error) {
	st, errs := a.parts.Store, make([]error, 9)
	o.Users, errs[0] = st.CountUsers(ctx, store.UserFilter{})
	o.Days, errs[1] = a.days(ctx)
	o.NotEnrolled, errs[2] = a.few(ctx, OnlyNotEnrolled)
	o.NoPhone, errs[3] = a.few(ctx, OnlyNoPhone)
	o.NoRecovery, errs[4] = a.few(ctx, OnlyNoRecovery)
	o.Recoveries, errs[5] = a.WaitingRecoveries(ctx)
	o.Failures, errs[6] = a.failures(ctx)
	o.Retrying, errs[7] = st.WaitingDeliveries(ctx, a.now())
	o.FailingRechecks, errs[8] = st.FailingRechecks(ctx)
	return o, errors.Join(errs...)
}

func (a Admin) days(ctx context.Context) (days []Day, err error) {
	const length = 24 * time.Hour
	now := utc(a.now())
	for ago := overviewDays - 1; ago >= 0; ago-- {
		start := now.Truncate(length).AddDate(0, 0, -ago)
		if ago > 0 && now.Sub(start) > a.parts.Trail.Keep {
			continue
		}
		day, since, until := Day{Date: start.Format(time.DateOnly)}, store.At(start), store.At(start.Add(length))
		if day.SignIns, err = a.parts.Store.CountEvents(ctx, []string{audit.SignedIn, audit.AppReached}, since, until); err != nil {
			return nil, err
		}
		if day.Refusals, err = a.parts.Store.CountEvents(ctx, audit.Refusals, since, until); err != nil {
			return nil, err
		}
		days = append(days, day)
	}
	return days, nil
}

func (a Admin) few(ctx context.Context, only Standing) (Few, error) {
	first, err := a.Users(ctx, UserQuery{Only: only}, Paging{Limit: overviewNames})
	if err != nil || first.Next == "" {
		return Few{len(first.Items), first.Items}, err
	}
	count, err := a.parts.Store.CountUsers(ctx, store.UserFilter{Only: only})
	return Few{count, first.Items}, err
}

func (a Admin) failures(ctx context.Context) ([]Failure, error) {
	rows, err := a.parts.Store.Failures(ctx, a.now(), overviewFailures)
	if err != nil {
		return nil, err
	}
	var ids []string
	for _, f := range rows {
		ids = append(ids, f.UserID)
	}
	found, err := a.withIDs(ctx, ids)
	list := make([]Failure, len(rows))
	for i, f := range rows {
		list[i] = Failure{f.Kind, f.Recipient, found[f.UserID].ID, found[f.UserID].Name, f.Cause, utc(f.FailedAt)}
	}
	return list, err
}
