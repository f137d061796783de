package signin

import (
	"context"
	"errors"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/biometric"
	"github.com/sidekey-idp/sidekey/flows/otp"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
)

// This file holds the answers that are given on the page itself: a passkey, or a typed step-up code.

var (
	typedCode = trust.Evidence{OTP: true}
	passkey   = trust.Evidence{Passkey: true}
)

// metBy reports whether e is enough for a request. Only a phone can fill in a form.
func (d *Details) metBy(ask approval.Ask, e trust.Evidence) bool {
	_, enough := ask.Trust.Judge(e)
	return enough && d.Form == nil
}

// typingIsEnough reports whether a step-up code could meet the request with no phone online.
func (d *Details) typingIsEnough(ask approval.Ask, now store.Millis) bool {
	return d.metBy(ask, d.with(typedCode, now)) && !ask.SameNetwork
}

// OffersPasskey reports whether a passkey on the computer could meet the request.
func (s *Service) OffersPasskey(r Request) bool {
	return s.parts.Biometrics.PasskeysOn() && r.metBy(r.Ask, passkey)
}

// admits returns nil if a user who has proved themselves on a request's page may answer it.
func (r Request) admits(user store.User) error {
	switch {
	case r.UserID != "" && r.UserID != user.ID:
		return approval.ErrWrongUser.Saying("signin.wrong_user", "The website asked for a different user.")
	case !users.InGroups(user, r.Ask.Groups):
		return approval.ErrNotAllowed
	}
	return users.Admit(user)
}

// PasskeyChallenge returns what a passkey on the request's page must answer.
func (s *Service) PasskeyChallenge(ctx context.Context, r Request) (biometric.Challenge, error) {
	c, err := s.parts.Biometrics.NewChallenge(ctx, r.ID, "")
	return biometric.Challenge{Ticket: c.Ticket, Passkey: c.Passkey}, err
}

// UsePasskey approves a pending request on a passkey that was used on its page.
func (s *Service) UsePasskey(ctx context.Context, r Request, response biometric.Response) error {
	switch {
	case r.State != approval.Pending:
		return approval.ErrGone
	case !r.metBy(r.Ask, passkey):
		return refusal.Invalid("signin.passkey_not_enough", "A passkey is not enough for this sign-in. Answer on your phone.")
	}
	user, passkeyID, err := s.parts.Biometrics.Identify(ctx, r.ID, response)
	if err == nil {
		err = r.admits(user)
	}
	if err != nil {
		return err
	}
	r.UserID, r.Outcome.Evidence = user.ID, passkey
	r.Outcome.Evidence.At, r.Outcome.Credentials = store.At(s.now()), []store.Credential{{Kind: store.ByPasskey, ID: passkeyID}}
	return s.parts.Approvals.Accept(ctx, &r.Request)
}

// enterCode returns the request as it stands after a typed code, and why the code was refused, if it was.
func (s *Service) enterCode(ctx context.Context, r Request, typed string) (Request, *refusal.Error, error) {
	approved, err := s.checkCode(ctx, r, typed)
	if errors.Is(err, approval.ErrGone) {
		r, err = s.reload(ctx, r)
		return r, nil, err
	}
	if refused, ok := errors.AsType[*refusal.Error](err); ok {
		return r, refused, nil
	}
	return approved, nil, err
}

// checkCode approves a pending request on a typed code, and checks the code of one that a push approved.
func (s *Service) checkCode(ctx context.Context, r Request, typed string) (Request, error) {
	now := store.At(s.now())
	switch released, err := s.Released(r); {
	case err != nil || released != "" && released == typed:
		return r, err
	case released != "":
		return r, otp.ErrWrong
	case r.State != approval.Pending:
		return r, approval.ErrGone
	case !r.Typing || !r.typingIsEnough(r.Ask, now):
		return r, refusal.Invalid("signin.code_not_enough", "A typed code is not enough for this sign-in. Answer on your phone.")
	}
	// The sign-in that made the user known may have been ended since.
	var err error
	if r.Session != "" {
		_, _, err = s.store.Session(ctx, r.Session)
	}
	if errors.Is(err, store.ErrNotFound) {
		return r, refusal.Invalid("signin.signed_out",
			"You have been signed out, so a typed code is no longer enough. Answer on your phone.")
	} else if err != nil {
		return r, err
	}
	if r.PhoneID, err = s.parts.Codes.Accept(ctx, r.Known, typed); err != nil {
		return r, err
	}
	r.UserID, r.Outcome.Evidence = r.Known, r.with(typedCode, now)
	if r.PhoneID == "" {
		r.Outcome.Credentials = []store.Credential{{Kind: store.ByAuthenticator}}
	}
	err = s.parts.Approvals.Accept(ctx, &r.Request)
	return r, err
}

// Released returns the code that a push approval made for the page, or "".
func (s *Service) Released(r Request) (string, error) {
	if r.State != approval.Approved || r.Outcome.Code == "" {
		return "", nil
	}
	code, err := s.parts.Approvals.Unseal(r.Outcome.Code, r.ID)
	return string(code), err
}
