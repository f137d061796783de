// Package send holds the senders of the outbox that belong to no protocol: pushes and the webhook.
// It is not an API.
package send

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/sidekey-idp/sidekey/flows/deliver"
)

// direct follows no redirect: only the address in the config gets the message.
var direct = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

// Post sends r to an address from the config, for a deliver.Sender.
// Its errors leave out the URL, whose query may hold a secret.
func Post(r *http.Request) error {
	reply, err := direct.Do(r) //nolint:gosec // The admin chose the address.
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err
	} else if err != nil {
		return err
	}
	_ = reply.Body.Close()
	switch {
	case reply.StatusCode == http.StatusBadRequest:
		return fmt.Errorf("%w: it answered 400", deliver.ErrRefused)
	case reply.StatusCode/100 != 2:
		return fmt.Errorf("it answered %d", reply.StatusCode)
	}
	return nil
}
