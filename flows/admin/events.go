package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
)

// Event is an entry of the audit trail.
type Event struct {
	At      time.Time `json:"at"`
	Kind    string    `json:"kind"`
	UserID  string    `json:"user_id"`
	User    string    `json:"user"`
	Client  string    `json:"client"`
	Address string    `json:"address"`
	Detail  string    `json:"detail"`
	Actor   string    `json:"actor"`
}

// EventQuery picks events from the audit trail. A zero field leaves none out.
type EventQuery struct {
	// User is a name, e-mail address or id. A user who has been removed is found by name.
	User          *string
	Kinds         []string
	Client, Actor string
	// Since is included, and Until is not.
	Since, Until time.Time
}

// Events returns a page of events, newest first. It fails with users.ErrUnknown if neither a user nor an event has q.User.
func (a Admin) Events(ctx context.Context, q EventQuery, p Paging) (Page[Event], error) {
	err := cmp.Or(checkFilter("client", q.Client), checkFilter("actor", q.Actor))
	for _, kind := range q.Kinds {
		err = cmp.Or(err, checkFilter("kind", kind))
	}
	filter := store.EventFilter{Kinds: q.Kinds, ClientID: q.Client, Actor: q.Actor}
	if !q.Since.IsZero() {
		filter.Since = store.At(q.Since)
	}
	if !q.Until.IsZero() {
		filter.Until = max(store.At(q.Until), 1)
	}
	if q.User != nil && err == nil {
		err = a.narrowToUser(ctx, &filter, *q.User)
	}
	if err != nil {
		return Page[Event]{}, err
	}
	return a.events(ctx, filter, p)
}

func (a Admin) events(ctx context.Context, filter store.EventFilter, p Paging) (page Page[Event], err error) {
	if filter.After, err = eventAt(p); err != nil {
		return page, err
	}
	// No server may have swept since the trail's lifetime was shortened.
	filter.Since, filter.Limit = max(filter.Since, a.now().Add(-a.parts.Trail.Keep)), p.Limit+1
	rows, err := a.parts.Store.Events(ctx, filter)
	list := make([]Event, len(rows))
	for i, e := range rows {
		list[i] = Event{utc(e.At), e.Kind, e.UserID, e.UserName, e.ClientID, e.Address, e.Detail, e.Actor}
	}
	return pageOf(list, p, func(i int) string { return fmt.Sprintf("%d %s", rows[i].At, rows[i].ID) }), err
}

// eventAt returns the time and id of the last event before a page.
func eventAt(p Paging) (store.Event, error) {
	position, err := p.position()
	if err != nil || position == "" {
		return store.Event{}, err
	}
	at, id, _ := strings.Cut(position, " ")
	millis, err := strconv.ParseInt(at, 10, 64)
	if err != nil || id == "" {
		return store.Event{}, errPaging
	}
	return store.Event{At: store.Millis(millis), ID: id}, nil
}

func (a Admin) narrowToUser(ctx context.Context, filter *store.EventFilter, name string) error {
	u, unknown := a.FindUser(ctx, name)
	if !errors.Is(unknown, users.ErrUnknown) || name == "" || !isText(name) {
		// Earlier holders of the name take a pass over the whole trail, which only a command has time for.
		if filter.UserID = u.ID; a.isCommand() {
			filter.UserName = name
		}
		return unknown
	}
	filter.UserName = name
	if past, err := a.parts.Store.Events(ctx, store.EventFilter{UserName: name, Limit: 1}); err != nil || len(past) > 0 {
		return err
	}
	return unknown
}
