package approval

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/sidekey-idp/sidekey/flows/qr"
	"github.com/sidekey-idp/sidekey/store"
)

const (
	// A page's code is replaced halfway through its life, so the one on the screen always has time left.
	pageCodeLife = time.Minute
	turnLength   = pageCodeLife / 2
	// clockSlack lets a replica whose clock is behind take the code that another has just shown.
	clockSlack = 5 * time.Second
)

// Code leads a phone to a request.
type Code struct {
	Payload string
	// Image is Payload as a QR code, in a data URI.
	Image string
	Short string
}

// NewCode returns a fresh code for r that works for the given time.
func (s *Service) NewCode(ctx context.Context, r Request, life time.Duration) (Code, error) {
	short, err := s.newShort(ctx, r, life)
	if err != nil {
		return Code{}, err
	}
	return s.draw(r, short, life)
}

// PageCode returns a code for a request whose kind Rotates, and how soon to ask for the next. r must come from Collect.
//
// The request's life is divided into turns, each with a short code that follows from its secret. The first
// is saved with the request, and all the others together if the page waits that long.
func (s *Service) PageCode(ctx context.Context, r Request) (code Code, next time.Duration, err error) {
	age := max(0, store.At(s.now()).Sub(r.CreatedAt))
	turn := int(age / turnLength)
	short, row := s.shortOfTurn(r, turn)
	if turn > 0 || !r.Ask.FirstCode {
		switch saved, err := s.savedCode(ctx, r, turn, row.Hash); {
		case err != nil:
			return Code{}, 0, err
		case saved.RequestID != r.ID: // By chance, it is another request's.
			code, err = s.NewCode(ctx, r, pageCodeLife)
			return code, turnLength, err
		}
	}
	code, err = s.draw(r, short, pageCodeLife)
	return code, turnLength - age%turnLength, err
}

// savedCode returns the row with the hash of that turn's code. If there is none, it first saves the remaining turns' codes.
func (s *Service) savedCode(ctx context.Context, r Request, turn int, hash string) (store.ShortCode, error) {
	if saved, err := s.store.ShortCode(ctx, hash); !errors.Is(err, store.ErrNotFound) {
		return saved, err
	}
	var rows []store.ShortCode
	for last := max(turn, int(r.ExpiresAt.Sub(r.CreatedAt)/turnLength)); turn <= last; turn++ {
		_, row := s.shortOfTurn(r, turn)
		rows = append(rows, row)
	}
	if err := s.store.AddFreeShortCodes(ctx, rows); err != nil {
		return store.ShortCode{}, err
	}
	return s.store.ShortCode(ctx, hash)
}

func (s *Service) shortOfTurn(r Request, turn int) (short string, row store.ShortCode) {
	short = qr.ShortFrom(r.Derive(s.pageCodes, strconv.Itoa(turn)))
	begins := r.CreatedAt.Add(time.Duration(turn) * turnLength)
	return short, store.ShortCode{
		Hash: s.shortCodes.Text(short), RequestID: r.ID,
		ValidFrom: begins.Add(-clockSlack), ExpiresAt: min(begins.Add(pageCodeLife), r.ExpiresAt),
	}
}

func (s *Service) expiryOf(r Request, life time.Duration) store.Millis {
	return min(store.At(s.now().Add(life)), r.ExpiresAt)
}

func (s *Service) newShort(ctx context.Context, r Request, life time.Duration) (string, error) {
	for {
		short := qr.NewShort()
		err := s.store.AddShortCode(ctx, store.ShortCode{Hash: s.shortCodes.Text(short), RequestID: r.ID, ExpiresAt: s.expiryOf(r, life)})
		if !errors.Is(err, store.ErrCodeTaken) {
			return short, err
		}
	}
}

func (s *Service) draw(r Request, short string, life time.Duration) (code Code, err error) {
	if code.Payload, err = s.codec.Seal(r.ID, r.ClientID, s.expiryOf(r, life)); err != nil {
		return Code{}, err
	}
	code.Short = short
	code.Image, err = qr.DataURI(code.Payload)
	return code, err
}
