package extension

import (
	"context"
	"errors"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// PairKind is the kind of request in which a phone pairs an extension.
var PairKind = approval.Kind{Way: "pairing", Name: "pair"}

// BeginPairing returns the code to show, and the token that an approval makes good.
// The PIN is needed, or an unlocked phone could pair a browser and empty the vault.
func (s Service) BeginPairing(ctx context.Context, browser, address string) (token string, code approval.Code, err error) {
	token = seal.NewToken()
	r, err := s.Approvals.Begin(ctx, token, approval.Draft{Way: PairKind.Way, Life: Life, Ask: approval.Ask{
		ClientName: "Sidekey browser extension", Browser: browser, Address: address, Trust: trust.Demand{Min: 2},
	}})
	if err == nil {
		code, err = s.Approvals.NewCode(ctx, r, Life)
	}
	return token, code, err
}

// Pairing returns the request that token began, or approval.ErrGone.
func (s Service) Pairing(ctx context.Context, token string) (approval.Request, error) {
	return s.Approvals.Collect(ctx, token, PairKind.Way)
}

// FinishPairing pairs the extension if its request is approved and unused. Authenticate
// then tells whether this or an earlier call did so.
func (s Service) FinishPairing(ctx context.Context, r approval.Request) error {
	id := seal.NewID()
	paired := store.Event{
		Kind: audit.ExtensionPaired, UserID: r.UserID, Address: r.Ask.Address, Browser: r.Ask.Browser, Detail: "extension " + id + ", " + r.Ask.Browser,
	}
	err := s.Trail.Along(ctx, paired, func(e store.Event) error {
		return s.Store.PairExtension(ctx, r.Request, store.Extension{
			ID: id, UserID: r.UserID, PhoneID: r.PhoneID, TokenHash: r.CollectorHash, Browser: r.Ask.Browser, CreatedAt: e.At,
		}, e)
	})
	if errors.Is(err, store.ErrConflict) {
		return nil
	}
	return err
}
