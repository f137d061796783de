package pushtest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
)

var (
	vapidHeader = regexp.MustCompile(`^vapid t=([\w.-]+), *k=([\w-]+)$`)
	contactURI  = regexp.MustCompile(`^(mailto:[^:/@]+@[^:/@]+|https://.+)$`)
)

// verifyVAPID checks an Authorization header by RFC 8292, sections 2 to 4.2, and returns its contact.
func verifyVAPID(header, subscribedKey, origin string, now time.Time) (string, error) {
	parts := vapidHeader.FindStringSubmatch(header)
	if parts == nil {
		return "", errors.New("the header is malformed")
	}
	if parts[2] != subscribedKey {
		return "", errors.New("the key is not the one that the browser subscribed with")
	}
	point, err := base64URL.DecodeString(parts[2])
	if err != nil {
		return "", err
	}
	key, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), point)
	if err != nil {
		return "", err
	}
	token, err := jwt.ParseSigned(parts[1], []jose.SignatureAlgorithm{jose.ES256})
	if err != nil {
		return "", err
	}
	var claims jwt.Claims
	if err := token.Claims(key, &claims); err != nil {
		return "", err
	}
	switch left := claims.Expiry.Time().Sub(now); {
	case !claims.Audience.Contains(origin):
		return "", fmt.Errorf("aud is %q, not %q", claims.Audience, origin)
	case left <= 0 || left > 24*time.Hour:
		return "", errors.New("exp is not within the next 24 hours")
	case !contactURI.MatchString(claims.Subject):
		return "", fmt.Errorf("sub %q is no mailto or https URI", claims.Subject)
	}
	return claims.Subject, nil
}
