// Package deliver sends stored messages, and retries each until it arrives or
// expires. It is not an API.
package deliver

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/sidekey-idp/sidekey/internal/guard"
	"github.com/sidekey-idp/sidekey/store"
)

const (
	// lookEvery bounds how long a message from another process waits.
	lookEvery    = 250 * time.Millisecond
	sendTimeout  = 10 * time.Second
	firstRetry   = 2 * time.Second
	longestRetry = 10 * time.Minute
	// A recipient or a push service that hangs takes only its own share of the senders.
	perKind      = 64
	perRecipient = 4
)

// ErrRefused marks a failure that trying again would not cure.
var ErrRefused = errors.New("refused")

// Sender sends one kind of message. A message may be sent more than once.
type Sender func(context.Context, store.Delivery) error

// Courier runs the deliveries.
type Courier struct {
	Store *store.Store
	Now   func() time.Time
	Log   *slog.Logger
	// Senders has one for each kind of delivery.
	Senders map[string]Sender
}

// Run delivers until ctx ends, and returns once nothing is being sent.
func (c Courier) Run(ctx context.Context) {
	sending, done := map[string]store.Delivery{}, make(chan string)
	tick := time.NewTicker(lookEvery)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			for range len(sending) {
				<-done
			}
			return
		case id := <-done:
			delete(sending, id)
		case <-tick.C:
		}
		due, err := c.take(ctx, sending)
		if err != nil && ctx.Err() == nil {
			c.Log.ErrorContext(ctx, "reading the deliveries failed", "error", err)
		}
		for _, d := range due {
			sending[d.ID] = d
			go func() {
				if err := guard.Run(func() error { c.send(ctx, d); return nil }); err != nil {
					c.Log.ErrorContext(ctx, "a delivery failed", "kind", d.Kind, "error", err)
				}
				done <- d.ID
			}()
		}
	}
}

// take claims the deliveries that are due and have room beside those being sent.
func (c Courier) take(ctx context.Context, sending map[string]store.Delivery) (taken []store.Delivery, err error) {
	var except []string
	kinds, recipients := map[string]int{}, map[string]int{}
	count := func(d store.Delivery) {
		except = append(except, d.ID)
		if kinds[d.Kind]++; kinds[d.Kind] == perKind {
			except = append(except, d.Kind)
		}
		if recipients[d.Recipient]++; recipients[d.Recipient] == perRecipient {
			except = append(except, d.Recipient)
		}
	}
	for _, d := range sending {
		count(d)
	}
	now := store.At(c.Now())
	due, err := c.Store.DueDeliveries(ctx, now, except, perKind)
	if err != nil {
		return nil, err
	}
	for _, d := range due {
		if kinds[d.Kind] >= perKind || recipients[d.Recipient] >= perRecipient {
			continue
		}
		err := c.Store.TakeDelivery(ctx, d, now.Add(min(firstRetry<<min(d.Tries, 16), longestRetry)))
		if errors.Is(err, store.ErrConflict) {
			continue
		} else if err != nil {
			return taken, err
		}
		count(d)
		taken = append(taken, d)
	}
	return taken, nil
}

func (c Courier) send(ctx context.Context, d store.Delivery) {
	attempt, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	err := c.Senders[d.Kind](attempt, d)
	final := err == nil || errors.Is(err, ErrRefused)
	if err != nil && ctx.Err() == nil {
		c.Log.WarnContext(ctx, "delivery failed", "kind", d.Kind, "to", d.Recipient, "tries", d.Tries+1, "will_retry", !final, "error", err)
	}
	if !final {
		return
	}
	if err := c.Store.FinishDelivery(context.WithoutCancel(ctx), d.ID); err != nil {
		c.Log.ErrorContext(ctx, "recording a delivery failed", "error", err)
	}
}
