package signin

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
)

// This file tells users what is known of their sign-ins, and of the websites that those have reached.

const listLength = 50

// Entry is a sign-in as the phone lists it. docs/phone-api.md describes each member.
type Entry struct {
	ID          string      `json:"id"`
	Kind        string      `json:"kind"`
	Clients     []string    `json:"clients"`
	Websites    []Website   `json:"websites"`
	Browser     string      `json:"browser"`
	Address     string      `json:"address"`
	Place       string      `json:"place"`
	TrustLevel  trust.Level `json:"trust_level"`
	OwnComputer bool        `json:"own_computer"`
	Open        bool        `json:"open"`
	Ended       bool        `json:"ended"`
	At          time.Time   `json:"at"`
}

// Told says what a website has heard of the end of a sign-in.
type Told string

// The values of Told. The phone API sends them as they are, and Confirmed, Left and Asked are stored.
const (
	// Confirmed means that it accepted a logout token.
	Confirmed Told = "confirmed"
	// Gated means that it need not hear, as the gate keeps the computer out.
	Gated Told = "gated"
	// Trying means that its logout token has not been accepted yet, and will be sent again.
	Trying Told = "trying"
	// Left means that the logout came with its ID token, as it does from the website's own button.
	Left Told = "left"
	// Asked means that the browser was given its front-channel address, from which no answer comes.
	Asked Told = "asked"
	// Untold means that it cannot be told, or that it refused or never answered.
	Untold Told = "untold"
)

// Website is a client that a sign-in has reached.
type Website struct {
	Name  string        `json:"name"`
	Reach clients.Reach `json:"reach"`
	// Told is empty until the sign-in has ended.
	Told Told `json:"told,omitempty"`

	SessionID string `json:"-"`
	// Client is nil if it has been removed.
	Client *clients.Client `json:"-"`
}

// List returns a user's latest sign-ins, open ones first.
func (s *Service) List(ctx context.Context, userID string) ([]Entry, error) {
	rows, err := s.store.Sessions(ctx, userID, listLength)
	if err != nil {
		return nil, err
	}
	websites, err := s.websites(ctx, userID, rows)
	if err != nil {
		return nil, err
	}
	entries := make([]Entry, len(rows))
	for i, row := range rows {
		proof, err := proofOf(row)
		if err != nil {
			return nil, err
		}
		ended := s.hasEnded(row)
		entries[i] = Entry{
			ID: row.ID, Kind: cmp.Or(row.Purpose, "sign_in"), Clients: []string{}, Websites: []Website{},
			Browser: row.Browser, Address: row.Address, Place: row.Place, TrustLevel: proof.Level(),
			OwnComputer: row.OwnComputer, Open: !ended && row.Purpose == "", Ended: ended, At: row.AuthTime.Time().UTC(),
		}
		for _, website := range websites {
			if website.SessionID == row.ID {
				entries[i].Clients, entries[i].Websites = append(entries[i].Clients, website.Name), append(entries[i].Websites, website)
			}
		}
	}
	slices.SortStableFunc(entries, func(a, b Entry) int {
		switch {
		case a.Open == b.Open:
			return b.At.Compare(a.At)
		case a.Open:
			return -1
		}
		return 1
	})
	return entries, nil
}

func (s *Service) hasEnded(row store.Session) bool {
	return row.EndedAt != 0 || s.isOver(row, store.At(s.now()))
}

// Websites returns those that one of a user's sign-ins has reached. A sign-in that is not known has none.
func (s *Service) Websites(ctx context.Context, userID, sessionID string) ([]Website, error) {
	row, err := s.store.SessionOfUser(ctx, userID, sessionID)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return s.websites(ctx, userID, []store.Session{row})
}

func (s *Service) websites(ctx context.Context, userID string, rows []store.Session) ([]Website, error) {
	// A logout is noted before its delivery is forgotten, so in this order it is found in one of the two.
	waiting, err := s.store.WaitingLogouts(ctx, userID, store.At(s.now()))
	if err != nil {
		return nil, err
	}
	ids, byID := make([]string, len(rows)), map[string]store.Session{}
	for i, row := range rows {
		ids[i], byID[row.ID] = row.ID, row
	}
	joined, err := s.store.SessionClients(ctx, ids)
	if err != nil {
		return nil, err
	}
	list := make([]Website, len(joined))
	for i, c := range joined {
		w := Website{Name: c.ClientID, Reach: clients.Unreached, SessionID: c.SessionID}
		if w.Client, err = s.parts.Clients.Find(ctx, c.ClientID); err != nil {
			return nil, err
		} else if w.Client != nil {
			w.Name, w.Reach = w.Client.Name, w.Client.Reach()
		}
		if row := byID[c.SessionID]; s.hasEnded(row) {
			queued := slices.ContainsFunc(waiting, func(d store.Delivery) bool { return d.About == c.SessionID && d.Recipient == c.ClientID })
			w.Told = toldOf(Told(c.Logout), w.Reach, queued || row.EndedAt == 0)
		}
		list[i] = w
	}
	return list, nil
}

// toldOf takes what was noted of a website, and whether a logout for it is still to be tried.
func toldOf(noted Told, reach clients.Reach, due bool) Told {
	switch {
	case noted == Confirmed:
		return noted
	case reach == clients.ByGate:
		return Gated
	case reach == clients.ByBackchannel && due && noted != Left:
		return Trying
	}
	return cmp.Or(noted, Untold)
}

// NoteLogout records that a client has heard of a sign-in's end in one of the three stored ways. It never
// replaces a surer one.
func (s *Service) NoteLogout(ctx context.Context, sessionID, clientID string, how Told) error {
	rising := []string{"", string(Asked), string(Left), string(Confirmed)}
	noted := store.SessionClient{SessionID: sessionID, ClientID: clientID, Logout: string(how)}
	return s.store.NoteLogout(context.WithoutCancel(ctx), noted, rising[:slices.Index(rising, string(how))]...)
}
