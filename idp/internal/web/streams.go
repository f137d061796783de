package web

import (
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/internal/guard"
)

// Streams serves the calls that wait for a request to change.
type Streams struct {
	*Slots
	// Draining ends when the streams should.
	Draining context.Context
}

// NewStreams bounds the open streams. A page that gets none polls.
func (s *Site) NewStreams(draining context.Context) *Streams {
	return &Streams{s.NewSlots(20_000, 1000), draining}
}

// Watch is approval.Service's Watch or WatchPhone, bound to its subject.
type Watch func() (changed <-chan struct{}, stop func())

// Look returns the event to send now, and how long it stays true if nothing changes.
// Zero ends the stream after that event.
type Look func() (event any, goodFor time.Duration, err error)

// Stream sends what look sees as server-sent events: at once, on each change, and as a heartbeat.
func (s *Streams) Stream(c echo.Context, watch Watch, look Look) error {
	return s.follow(c, watch, look, nil, func(event any) bool { return SendEvent(c, event) })
}

// LongPoll replies with look's last event, or with the latest after a heartbeat's time.
func (s *Streams) LongPoll(c echo.Context, watch Watch, look Look) error {
	Linger(c)
	var latest any
	if err := s.follow(c, watch, look, time.After(Heartbeat), func(event any) bool { latest = event; return true }); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, latest)
}

// follow passes each event to tell, until that returns false or giveUp receives.
func (s *Streams) follow(c echo.Context, watch Watch, look Look, giveUp <-chan time.Time, tell func(event any) bool) error {
	changed, leave, err := s.admit(c, watch)
	if err != nil {
		return err
	}
	defer leave()
	return s.relay(c.Request().Context(), changed, look, giveUp, tell)
}

// admit takes a stream's slot and begins to watch. leave undoes both.
func (s *Streams) admit(c echo.Context, watch Watch) (changed <-chan struct{}, leave func(), err error) {
	free, err := s.Take(c.Request())
	if err != nil {
		return nil, nil, err
	}
	changed, stop := watch()
	if changed == nil {
		free()
		return nil, nil, ErrLimited.After(Heartbeat)
	}
	return changed, func() { stop(); free() }, nil
}

// relay is follow for a stream that was admitted. It also returns when ctx ends.
func (s *Streams) relay(ctx context.Context, changed <-chan struct{}, look Look, giveUp <-chan time.Time, tell func(event any) bool) error {
	for {
		event, goodFor, err := look()
		if err != nil || !tell(event) || goodFor == 0 {
			return s.orRestarting(err)
		}
		select {
		case <-changed:
		case <-time.After(min(Heartbeat, goodFor)):
		case <-giveUp:
			return nil
		case <-s.Draining.Done():
			return nil
		case <-ctx.Done():
			return nil
		}
	}
}

// Detach is Stream for those who wait by the thousand. A handler that waits holds some 70 kB
// of stack and net/http's buffers, so where it can, Detach takes the connection and returns.
// look must therefore use neither c nor its request's context.
func (s *Streams) Detach(c echo.Context, watch Watch, look Look) error {
	changed, leave, err := s.admit(c, watch)
	if err != nil {
		return err
	}
	// The first look comes before the reply begins, so that it can still refuse the caller.
	first, goodFor, err := look()
	if err != nil {
		leave()
		return s.orRestarting(err)
	}
	conn := TakeConn(c)
	if conn == nil {
		defer leave()
		return s.relay(c.Request().Context(), changed, after(first, goodFor, look), nil, func(event any) bool { return SendEvent(c, event) })
	}
	go func() {
		defer conn.Close()
		defer leave()
		err := s.relay(untilHangUp(conn), changed, after(first, goodFor, aside(look)), nil, func(event any) bool { return SendEventOn(conn, event) })
		if _, refused := errors.AsType[*refusal.Error](err); !refused {
			guard.Report(s.Draining, s.site.log, "streaming events", err)
		}
	}()
	return nil
}

// orRestarting replaces the error of a look that may have found the store closed.
func (s *Streams) orRestarting(err error) error {
	if err != nil && s.Draining.Err() != nil {
		return ErrLimited.Saying("web.restarting", "Sidekey is restarting.").After(time.Second)
	}
	return err
}

// after returns a Look that sees an event which was seen already, and from then on what look sees.
func after(event any, goodFor time.Duration, look Look) Look {
	told := false
	return func() (any, time.Duration, error) {
		if told {
			return look()
		}
		told = true
		return event, goodFor, nil
	}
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
