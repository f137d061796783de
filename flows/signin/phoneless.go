package signin

import (
	"context"
	"errors"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/otp"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
)

// This file holds the step-up code that is typed on the page, and what all answers with no phone share.

var typedCode = trust.Evidence{OTP: true}

// metBy reports whether e is enough for a request. Only a phone can fill in a form, or warn of an unvouched client.
func (d *Details) metBy(ask approval.Ask, e trust.Evidence) bool {
	_, enough := ask.Trust.Judge(e)
	return enough && d.Form == nil && d.Unvouched == nil
}

// typingIsEnough reports whether a step-up code could meet the request with no phone online.
func (d *Details) typingIsEnough(ask approval.Ask, now store.Millis) bool {
	return d.metBy(ask, d.with(typedCode, now)) && !ask.SameNetwork && !d.Has.Passkey
}

// admits returns nil if a user who has proved themselves on a request's page may answer it.
func (s *Service) admits(ctx context.Context, r Request, user store.User) error {
	refuse := func(why string, refused error) error {
		return s.parts.Approvals.Refuse(ctx, r.Request, user, why, refused)
	}
	switch {
	case r.UserID != "" && r.UserID != user.ID:
		return refuse(audit.WrongUser, approval.ErrWrongUser.Saying("signin.wrong_user", "The website asked for a different user."))
	case !users.InGroups(user, r.Ask.Groups):
		return refuse(audit.NotInGroups, approval.ErrNotAllowed)
	case user.Barred():
		return refuse(audit.WhyBarred(user), users.Admit(user))
	}
	return nil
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
	var (
		known store.Session
		err   error
	)
	if r.Session != "" {
		known, _, err = s.store.Session(ctx, r.Session)
	}
	if errors.Is(err, store.ErrNotFound) || known.Due(now) {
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
