package oidc

import (
	"cmp"
	"crypto"
	"encoding/base64"
	"net/url"
	"time"

	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/internal/uris"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// This file checks DPoP proofs (RFC 9449), by which a client shows that it holds the key that its tokens are bound to.

const (
	// proofLife is how long after its iat a proof is taken, and so how long its jti is remembered.
	proofLife = 2 * time.Minute
	maxProof  = 8 << 10
)

var errProof = refusal.New("invalid_dpop_proof", "oidc.proof", "the DPoP proof is not valid")

type proofClaims struct {
	ID       string           `json:"jti"`
	Method   string           `json:"htm"`
	URL      string           `json:"htu"`
	IssuedAt *jwt.NumericDate `json:"iat"`
	// TokenHash is empty in a call that carries no access token.
	TokenHash string `json:"ath"`

	// key is the thumbprint of the key that signed the proof.
	key string
}

// provenKey spends the proof of a client that has authenticated, and returns its key's thumbprint, or "" if the call has no proof.
func (s *Server) provenKey(c echo.Context, client *clients.Client) (string, error) {
	if len(c.Request().Header.Values("DPoP")) == 0 {
		return "", nil
	}
	proof, err := s.readProof(c, client)
	if err != nil {
		return "", err
	}
	return proof.key, s.spendProof(c, proof)
}

// checkHolder refuses a good access token unless it came as its binding demands (section 7).
func (s *Server) checkHolder(c echo.Context, t liveToken, scheme, token string) error {
	if scheme != t.scheme() {
		return errToken.Saying("oidc.token_scheme", "this access token must be sent as 'Authorization: %s'", t.scheme())
	} else if scheme == schemeBearer {
		return nil
	}
	switch proof, err := s.readProof(c, t.client); {
	case err != nil:
		return err
	case proof.TokenHash != seal.Hash(token):
		return errProof.Saying("oidc.proof_token", "the DPoP proof's ath is not the hash of the access token")
	case proof.key != t.Bound.Key:
		return errToken.Saying("oidc.proof_other_key", "the access token is bound to another key than the DPoP proof's")
	default:
		return s.spendProof(c, proof)
	}
}

// readProof makes the checks of section 4.3 that need no token.
func (s *Server) readProof(c echo.Context, client *clients.Client) (p proofClaims, err error) {
	r := c.Request()
	if err := s.limitStranger(r, client); err != nil {
		return p, err
	}
	proofs := r.Header.Values("DPoP")
	if len(proofs) != 1 || len(proofs[0]) > maxProof {
		return p, errProof.Saying("oidc.proof_header", "send exactly one DPoP header, of at most %d bytes", maxProof)
	}
	token, err := jwt.ParseSigned(proofs[0], algorithmsOf(client))
	if err != nil {
		return p, errProof.Saying("oidc.proof_form", "the DPoP proof must be a JWT with a public jwk, signed with one of %s", names(algorithmsOf(client)))
	}
	key := token.Headers[0].JSONWebKey
	if mediaType(token) != "dpop+jwt" || key == nil {
		return p, errProof.Saying("oidc.proof_type", "the DPoP proof's header needs a jwk, and the typ dpop+jwt")
	}
	if err := clients.CheckPublicKey(*key); err != nil {
		return p, errProof.Saying("oidc.proof_key", "the DPoP proof's jwk %v", err)
	}
	now, called := s.Site.Now(), s.Site.Issuer+c.Path()
	switch err := token.Claims(key.Key, &p); {
	case err != nil:
		return p, errProof.Saying("oidc.proof_signature", "the DPoP proof is not signed by its jwk, or a claim has the wrong type")
	case p.ID == "" || p.IssuedAt == nil:
		return p, errProof.Saying("oidc.proof_incomplete", "the DPoP proof needs a jti and an iat")
	case p.Method != r.Method || normalURL(p.URL) != normalURL(called):
		return p, errProof.Saying("oidc.proof_other_call", "the DPoP proof's htm and htu must be %s and %s", r.Method, called)
	case now.Sub(p.IssuedAt.Time()) > proofLife || p.IssuedAt.Time().After(now.Add(clockSkew)):
		return p, errProof.Saying("oidc.proof_time", "the DPoP proof's iat is too far from now; make a new proof, and check the client's clock")
	}
	thumbprint, err := key.Thumbprint(crypto.SHA256)
	p.key = base64.RawURLEncoding.EncodeToString(thumbprint)
	return p, err
}

func (s *Server) spendProof(c echo.Context, p proofClaims) error {
	first, err := s.Clients.SpendProof(c.Request().Context(), p.key, p.ID, p.IssuedAt.Time().Add(proofLife+clockSkew))
	if err == nil && !first {
		return errProof.Saying("oidc.proof_replayed", "the DPoP proof was used before; give each one a new jti")
	}
	return err
}

// normalURL returns one spelling of a URL, without its query and fragment.
func normalURL(text string) string {
	u, err := url.Parse(text)
	if err != nil || u.User != nil {
		return text
	}
	origin := u.Scheme + "://" + u.Host
	return cmp.Or(uris.Origin(origin), origin) + u.Path
}
