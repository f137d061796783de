package web

import (
	"math"
	"net/http"
	"net/netip"
	"strconv"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/labstack/echo/v4"
	"golang.org/x/time/rate"

	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/refusal"
)

// maxBuckets bounds a limiter's memory. Past it, the quietest address is forgotten.
const maxBuckets = 20_000

// ErrLimited means that an address has called too often.
var ErrLimited = refusal.New("rate_limited", "web.limited", "Too many requests came from your address.")

// Limiter limits one kind of call for each address. Nil limits nothing.
type Limiter struct {
	site  *Site
	rate  rate.Limit
	burst int

	mu      sync.Mutex
	buckets *simplelru.LRU[bucketKey, *rate.Limiter]
}

type bucketKey struct {
	network netip.Addr
	subject string
}

// network is what limits count by.
func (s *Site) network(r *http.Request) netip.Addr { return calls.Network(s.Address(r)) }

// Source names the caller's network, for the limits that are kept in the database.
func (s *Site) Source(r *http.Request) string { return calls.AddressText(s.network(r)) }

// NewLimiter returns nil if the config turns rate limits off.
func (s *Site) NewLimiter(perSecond float64, burst int) *Limiter {
	if !s.limited {
		return nil
	}
	buckets, _ := simplelru.NewLRU[bucketKey, *rate.Limiter](maxBuckets, nil) // It fails only for a size below one.
	return &Limiter{site: s, rate: rate.Limit(perSecond), burst: burst, buckets: buckets}
}

// Take counts a call, or fails with ErrLimited.
func (l *Limiter) Take(r *http.Request) error {
	return l.Try(r, "", func() bool { return true })
}

// Try runs attempt unless the address is past its limit for that subject. The call
// counts only if attempt returns true. attempt must be quick, as others wait for it.
func (l *Limiter) Try(r *http.Request, subject string, attempt func() (counts bool)) error {
	if l == nil {
		attempt()
		return nil
	}
	key := bucketKey{l.site.network(r), subject}
	l.mu.Lock()
	defer l.mu.Unlock()
	bucket, ok := l.buckets.Get(key)
	if !ok {
		bucket = rate.NewLimiter(l.rate, l.burst)
		l.buckets.Add(key, bucket)
	}
	now := l.site.now()
	if short := 1 - bucket.TokensAt(now); short > 0 {
		return ErrLimited.After(time.Duration(math.Ceil(short/float64(l.rate))) * time.Second)
	}
	if attempt() {
		bucket.AllowN(now, 1)
	}
	return nil
}

// Guard is Take as middleware.
func (l *Limiter) Guard(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if err := l.Take(c.Request()); err != nil {
			return err
		}
		return next(c)
	}
}

// SetRetryAfter sets the header for a refusal that waiting cures, and returns its seconds.
func SetRetryAfter(c echo.Context, refused *refusal.Error) int {
	seconds := int(math.Ceil(refused.RetryAfter.Seconds()))
	if seconds > 0 {
		c.Response().Header().Set("Retry-After", strconv.Itoa(seconds))
	}
	return seconds
}
