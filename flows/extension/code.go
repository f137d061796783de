package extension

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/vault"
	"github.com/sidekey-idp/sidekey/flows/vault/site"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// byExtension is the way of a request for a code.
const byExtension = "extension"

// codeDetails is what such a request stores: the extension that asks, and the entries that are bound to its site.
type codeDetails struct {
	Extension string       `json:"extension,omitempty"`
	Entries   []vault.Name `json:"entries,omitempty"`
}

func detailsOf(r approval.Request) *codeDetails { return r.Details.(*codeDetails) }

// CodeKind is the kind of request in which a phone releases a code from the vault to an extension.
func (s Service) CodeKind() approval.Kind {
	return approval.Kind{
		Way: byExtension, Name: "code", Details: func() any { return new(codeDetails) },
		Authenticated: true, MatchNumber: true, Show: showEntries, Enclose: s.encloseChoice,
		Requester: func(r approval.Request) string { return detailsOf(r).Extension }, EndRequester: s.Store.DeleteExtension,
	}
}

func showEntries(r approval.Request, _ calls.Caller, _ *approval.Prompt) any {
	return struct {
		Entries []vault.Name `json:"entries"`
	}{append([]vault.Name{}, detailsOf(r).Entries...)}
}

// encloseChoice seals which entry the user chose. Its code is made only when the extension collects it.
func (s Service) encloseChoice(ctx context.Context, who calls.Caller, r *approval.Request, a approval.Answer) error {
	var given vault.Choice
	if err := a.Decode(&given); err != nil {
		return err
	}
	choice, err := s.Vaults.Choose(ctx, who, r.Ask.ClientOrigin, detailsOf(*r).Entries, given)
	if err != nil {
		return err
	}
	plain, err := json.Marshal(choice)
	r.Enclosed = s.Approvals.Seal(plain, r.ClientID)
	return err
}

// AskCode pushes a request for a site's code, and returns it with the secret that collects it.
func (s Service) AskCode(ctx context.Context, who Caller, page, address string) (r approval.Request, secret string, err error) {
	origin, err := site.Origin(page)
	if err != nil {
		return r, "", err
	}
	entries, err := s.Vaults.Bound(ctx, who.UserID, origin)
	if err != nil {
		return r, "", err
	}
	_, host, _ := strings.Cut(origin, "://")
	secret = seal.NewToken()
	r, err = s.Approvals.Begin(ctx, secret, approval.Draft{
		Way: byExtension, ClientID: "extension " + who.ID, UserID: who.UserID, PushTo: who.UserID, Life: Life,
		Ask:     approval.Ask{ClientName: host, ClientOrigin: origin, Browser: who.Browser, Address: address},
		Details: &codeDetails{Extension: who.ID, Entries: entries},
	})
	return r, secret, err
}

// Request returns one of the extension's own requests for a code, or approval.ErrGone.
func (s Service) Request(ctx context.Context, who Caller, secret string) (approval.Request, error) {
	r, err := s.Approvals.Collect(ctx, secret, byExtension)
	if err == nil && detailsOf(r).Extension != who.ID {
		return approval.Request{}, approval.ErrGone
	}
	return r, err
}

// Collect returns the code of an approved request, once, or fails with approval.ErrGone.
// If the present code is about to expire, it returns no code, and how long it is until the next.
func (s Service) Collect(ctx context.Context, r approval.Request) (code string, lasts time.Duration, err error) {
	if r.State != approval.Approved {
		return "", 0, approval.ErrGone
	}
	plain, err := s.Approvals.Unseal(r.Enclosed, r.ClientID)
	if err != nil {
		return "", 0, err
	}
	var choice vault.Choice
	if err := json.Unmarshal(plain, &choice); err != nil {
		return "", 0, err
	}
	timed, err := s.Vaults.Release(ctx, r.UserID, choice)
	now := store.At(s.Now())
	if err == nil && timed.From > now {
		return "", timed.From.Sub(now), nil
	} else if err == nil {
		err = s.Store.CollectForExtension(ctx, r.Request, detailsOf(r).Extension, now)
	}
	if errors.Is(err, vault.ErrUnknown) || errors.Is(err, store.ErrConflict) {
		return "", 0, approval.ErrGone
	}
	return timed.Code, timed.Until.Sub(store.At(s.Now())), err
}
