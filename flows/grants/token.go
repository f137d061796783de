package grants

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// A token is what a refresh token holds, sealed. By the seal any old one is recognised as reuse, however long
// the family has lived. By the secret, of which the grant keeps only the hash, nobody can make the current
// one, even with the keys and a copy of the database.
type token struct {
	text       string
	grantID    string
	generation int64
	// secret is empty in a token from an earlier release, which also ignores it in ours.
	secret string
}

func (s *Service) refreshToken(g Grant, secret string) string {
	return s.refreshTokens.SealText(fmt.Appendf(nil, "%s %d %s", g.ID, g.Generation, secret), "")
}

func (s *Service) parseRefreshToken(text string) (t token, ok bool) {
	plain, err := s.refreshTokens.OpenText(text, "")
	if err != nil {
		return t, false
	}
	id, rest, _ := strings.Cut(string(plain), " ")
	number, secret, _ := strings.Cut(rest, " ")
	generation, err := strconv.ParseInt(number, 10, 64)
	return token{text, id, generation, secret}, err == nil && generation > 0
}

// seed returns what the next token's secret follows from. A token with no secret has its random nonce.
func (t token) seed() string { return cmp.Or(t.secret, t.text) }

// lacksSecret reports whether an earlier release issued the grant's current token.
func (g Grant) lacksSecret() bool { return g.TokenGeneration != g.Generation }

// isCurrent reports whether a token of g's generation is one that Sidekey issued.
func (s *Service) isCurrent(ctx context.Context, t token, g Grant) (bool, error) {
	switch {
	case g.lacksSecret():
		return t.secret == "", nil
	case t.secret != "":
		return seal.Hash(t.secret) == g.TokenHash, nil
	case s.refreshTokens.IsNewest(t.text, ""):
		// During an upgrade, a replica of an earlier release can repeat a token without its secret.
		return s.store.EarlierReleaseRuns(ctx)
	}
	return false, nil
}

// repeat returns g's current token for the token before it, unless that is not the one that was used.
func (s *Service) repeat(previous token, g Grant) (text string, ok bool) {
	if g.lacksSecret() {
		return s.refreshToken(g, ""), true
	}
	secret := seal.Follow(previous.seed(), g.TokenSalt)
	return s.refreshToken(g, secret), seal.Hash(secret) == g.TokenHash
}

// ForgetSalts erases what repeat needs, once the grace is over. With that salt from a copy of the
// database, whoever has the keys could turn a spent token into the current one.
func (s *Service) ForgetSalts(ctx context.Context) error {
	const clockSlack = 10 * time.Second
	return s.store.ForgetTokenSalts(ctx, store.At(s.now().Add(-grace-clockSlack)))
}
