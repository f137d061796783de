package seal

import (
	"encoding/json"
	"time"
)

type ticket[T any] struct {
	Expires int64 `json:"e"`
	Value   T     `json:"v"`
}

// Ticket seals a value for a caller to bring back before it expires.
func (b Box) Ticket(value any, context string, expires time.Time) (string, error) {
	plain, err := json.Marshal(ticket[any]{expires.UnixMilli(), value})
	return b.SealText(plain, context), err
}

// OpenTicket reverses Ticket into value, and reports whether the ticket is whole and unexpired.
// Only the newest key opens one: a ticket is believed with no look at the database, so
// whoever has a key from before a rotation could otherwise write their own for ever.
func (b Box) OpenTicket(sealed, context string, now time.Time, value any) bool {
	var t ticket[json.RawMessage]
	raw, err := text.DecodeString(sealed)
	if err != nil {
		return false
	}
	plain, err := b.open(raw, context, 1)
	return err == nil && json.Unmarshal(plain, &t) == nil && now.UnixMilli() < t.Expires && json.Unmarshal(t.Value, value) == nil
}
