package approval

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/qr"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// guesses bounds the short codes that a user types and that match nothing.
var guesses = store.Limit{Name: "short code", Tries: 10, Window: 10 * time.Minute}

// What can be wrong with a short code.
var (
	ErrUnknownCode = refusal.New("code_unknown", "approval.unknown_code",
		"No sign-in has that code. Check the letters against the page.")
	ErrGuesses = refusal.New("too_many_guesses", "approval.guesses", "Too many wrong codes were typed. Scanning still works.")
)

// follow returns the request that a payload or short code leads to.
func (s *Service) follow(ctx context.Context, userID, text string) (Request, error) {
	text = strings.TrimSpace(text)
	if short, ok := qr.ParseShort(text); ok {
		return s.followShort(ctx, userID, short)
	}
	ticket, err := s.codec.Open(text, store.At(s.now()))
	if err != nil {
		return Request{}, err
	}
	r, err := s.Load(ctx, ticket.RequestID)
	if err == nil && !ticket.For(r.ClientID) {
		return Request{}, qr.ErrAltered
	}
	return r, err
}

func (s *Service) followShort(ctx context.Context, userID, short string) (Request, error) {
	now := store.At(s.now())
	wait, err := s.store.CountAttempt(ctx, userID, now, guesses)
	if err != nil {
		return Request{}, err
	} else if wait > 0 {
		return Request{}, ErrGuesses.After(wait)
	}
	code, err := s.store.ShortCode(ctx, s.shortCodes.Text(short))
	if errors.Is(err, store.ErrNotFound) || err == nil && now < code.ValidFrom {
		return Request{}, ErrUnknownCode
	} else if err != nil {
		return Request{}, err
	}
	if err := s.store.RefundAttempt(ctx, userID, guesses); err != nil {
		return Request{}, err
	}
	if now >= code.ExpiresAt {
		return Request{}, qr.ErrExpired
	}
	return s.Load(ctx, code.RequestID)
}

// Why a phone cannot claim a request.
var (
	ErrUsed = refusal.New("code_used", "approval.used",
		"That code has already been used. If it wasn't you who scanned it, cancel on the computer and start again.")
	ErrWrongUser = refusal.New("wrong_user", "approval.wrong_user",
		"The website asked for a different user than the one on this phone.")
	ErrNotAllowed   = refusal.New("not_allowed", "approval.not_allowed", "Your account is not in a group that may use this website.")
	ErrOtherNetwork = refusal.New("other_network", "approval.other_network",
		"This website needs your phone to be on the same network as the computer. Join its Wi-Fi and try again.")
)

// Scan is a phone's attempt to claim a request.
type Scan struct {
	// Code is a QR payload or a short code.
	Code string
	// Secrets holds the request cookies that came with the call. If one is this
	// request's, the phone is the very browser that signs in.
	Secrets []string
}

// Claim ties a pending request to a phone, once. A phone that may not answer it
// leaves it pending for one that may, unless its user is barred from the client or
// cannot reach its level.
func (s *Service) Claim(ctx context.Context, who calls.Caller, scan Scan) (Question, error) {
	r, err := s.follow(ctx, who.User.ID, scan.Code)
	if err != nil {
		return Question{}, err
	}
	r.Outcome.OtherNetwork = !sameNetwork(r.Ask.Address, who.Address)
	r.Outcome.SameBrowser = r.begunBy(scan.Secrets)
	switch {
	case r.State == Expired:
		return Question{}, qr.ErrExpired
	case r.State == Claimed && r.PhoneID == who.Phone.ID:
		return Question{}, ErrUsed.Saying("approval.already_scanned",
			"You have already scanned that code, and it waits for your answer.").With("request", r.ID)
	case r.State != Pending:
		return Question{}, ErrUsed
	case r.UserID != "" && r.UserID != who.User.ID:
		return Question{}, s.Refuse(ctx, r, who.User, audit.WrongUser, ErrWrongUser)
	case r.Ask.SameNetwork && r.Outcome.OtherNetwork:
		return Question{}, s.Refuse(ctx, r, who.User, audit.OtherNetwork, ErrOtherNetwork)
	}
	r.UserID, r.PhoneID = who.User.ID, who.Phone.ID
	next, barred := Claimed, error(nil)
	if !users.InGroups(who.User, r.Ask.Groups) {
		next, r.Outcome.Reason, barred = Denied, NotAllowed, ErrNotAllowed
	} else if r.Ask.Trust.Needed() == trust.Highest {
		if barred = s.Biometrics.CanReachThree(ctx, who.Phone); errors.Is(barred, ErrUnreachable) {
			next, r.Outcome.Reason = Denied, Unmet
		} else if barred != nil {
			return Question{}, barred
		}
	}
	switch err := s.move(ctx, &r, next); {
	case errors.Is(err, ErrGone):
		return Question{}, ErrUsed
	case err != nil:
		return Question{}, err
	case r.Outcome.Reason == NotAllowed:
		return Question{}, s.Refuse(ctx, r, who.User, audit.NotInGroups, barred)
	case barred != nil:
		return Question{}, s.Refuse(ctx, r, who.User, audit.LevelUnmet, barred)
	}
	return s.question(ctx, r, who)
}

// sameNetwork reports whether two addresses are evidently on one network: one
// public IPv4 address, one private /24, or one IPv6 /64. One that is not known is on none.
func sameNetwork(stored string, phone netip.Addr) bool {
	computer, err := netip.ParseAddr(stored)
	if err != nil {
		return false
	}
	bits := 64
	switch {
	case computer.IsLoopback():
		return phone.IsLoopback()
	case computer.Is4() && computer.IsPrivate():
		bits = 24
	case computer.Is4():
		bits = 32
	}
	return netip.PrefixFrom(computer, bits).Contains(phone)
}

// begunBy reports whether one of a browser's request cookies is this request's.
func (r Request) begunBy(secrets []string) bool {
	return slices.ContainsFunc(secrets, func(secret string) bool { return seal.Hash(secret) == r.CollectorHash })
}
