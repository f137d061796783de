package app

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
	"github.com/sidekey-idp/sidekey/internal/guard"
)

// Detach is Stream for those who wait by the thousand. A handler that waits holds some 70 kB
// of stack and net/http's buffers, so where it can, Detach takes the connection and returns.
// look must therefore use neither c nor its request's context.
func (a *App) Detach(c echo.Context, watch Watch, look Look) error {
	changed, leave, err := a.admit(c, watch)
	if err != nil {
		return err
	}
	conn := web.TakeConn(c)
	if conn == nil {
		defer leave()
		return a.relay(c.Request().Context(), changed, look, nil, func(event any) bool { return web.SendEvent(c, event) })
	}
	go func() {
		defer conn.Close()
		defer leave()
		err := a.relay(untilHangUp(conn), changed, aside(look), nil, func(event any) bool { return web.SendEventOn(conn, event) })
		if _, refused := errors.AsType[*refusal.Error](err); !refused {
			a.Report(a.Draining, "streaming events", err)
		}
	}()
	return nil
}

// untilHangUp ends when either side closes conn, or the caller sends more, which none does.
func untilHangUp(conn net.Conn) context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		defer cancel()
		_, _ = conn.Read(make([]byte, 1))
	}()
	return ctx
}

// aside runs look on a goroutine of its own, since a query grows the stack of
// its caller, who would keep that while waiting.
func aside(look Look) Look {
	return func() (event any, goodFor time.Duration, err error) {
		var looking sync.WaitGroup
		looking.Go(func() {
			err = guard.Run(func() (err error) {
				event, goodFor, err = look()
				return err
			})
		})
		looking.Wait()
		return event, goodFor, err
	}
}
