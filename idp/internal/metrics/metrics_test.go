package metrics

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/deliver"
)

func TestDeliveriesAreCountedByResult(t *testing.T) {
	m := New(func() int { return 0 })
	for result, outcome := range map[string]error{"done": nil, "refused": deliver.ErrRefused, "failed": io.EOF} {
		senders := map[string]deliver.Sender{"logout": func(context.Context, deliver.Message) error { return outcome }}
		m.CountDeliveries(senders)
		if err := senders["logout"](t.Context(), deliver.Message{}); !errors.Is(err, outcome) {
			t.Errorf("the outbox got %v, want %v", err, outcome)
		}
		reply := httptest.NewRecorder()
		m.Handler.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/", nil))
		if want := `sidekey_deliveries_total{kind="logout",result="` + result + `"} 1`; !strings.Contains(reply.Body.String(), want) {
			t.Errorf("%s is missing", want)
		}
	}
}
