// Package mailtest runs a real SMTP server on loopback, emersion/go-smtp, and keeps what it is sent. It is not an API.
package mailtest

import (
	"crypto/tls"
	"encoding/base64"
	"errors"
	"io"
	"log"
	"mime"
	"mime/multipart"
	"net"
	"net/mail"
	"net/textproto"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// Options says what a Server demands. The zero value takes any mail in the clear.
type Options struct {
	// TLS offers STARTTLS, or with Implicit begins with it.
	TLS      *tls.Config
	Implicit bool
	// User and Password make it refuse a sender who has not logged in.
	User, Password string
}

// Server is a running SMTP server.
type Server struct {
	Address string

	options Options
	inbox   chan Mail
	mu      sync.Mutex
	refusal *smtp.SMTPError
	// Filter makes it refuse each mail that it has read, and quote its link, as a content filter does.
	Filter atomic.Bool
}

// Mail is one that arrived, decoded.
type Mail struct {
	// Recipients is the envelope's.
	Recipients          []string
	Header              mail.Header
	Subject, Text, HTML string
	// Images holds the embedded files by their Content-ID.
	Images map[string][]byte
}

// Start serves until the test ends.
func Start(t testing.TB, o Options) *Server {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	idptest.Check(t, err)
	s := &Server{Address: listener.Addr().String(), options: o, inbox: make(chan Mail, 1000)}
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &session{Server: s}, nil }))
	server.Domain, server.TLSConfig, server.ErrorLog, server.AllowInsecureAuth = "mail.test", o.TLS, log.New(io.Discard, "", 0), o.TLS == nil
	if o.Implicit {
		listener = tls.NewListener(listener, o.TLS)
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _, _ = server.Close(), listener.Close() })
	return s
}

// Use makes a config send its mail here, in the clear.
func (s *Server) Use(c *idp.Config) {
	c.Mail = idp.Mail{URL: "smtp://" + s.Address, From: "id@example.com"}
}

// Refuse answers every recipient with that code and text from now on. Zero takes them again.
func (s *Server) Refuse(code int, text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refusal = nil; code != 0 {
		s.refusal = &smtp.SMTPError{Code: code, EnhancedCode: smtp.NoEnhancedCode, Message: text}
	}
}

// Next waits for the next mail.
func (s *Server) Next(t testing.TB) Mail {
	t.Helper()
	select {
	case m := <-s.inbox:
		return m
	case <-time.After(time.Minute):
		t.Fatal("no mail came")
		return Mail{}
	}
}

// Unread returns how many mails Next has yet to return.
func (s *Server) Unread() int { return len(s.inbox) }

var linkForm = regexp.MustCompile(`http\S+#enroll=[\w-]+`)

// Link returns the enrol link in a mail's text, or "".
func (m Mail) Link() string { return linkForm.FindString(m.Text) }

type session struct {
	*Server
	loggedIn   bool
	recipients []string
}

func (*session) AuthMechanisms() []string { return []string{sasl.Plain} }

func (s *session) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		if s.loggedIn = user == s.options.User && password == s.options.Password; !s.loggedIn {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (s *session) Mail(string, *smtp.MailOptions) error {
	if s.options.User != "" && !s.loggedIn {
		return smtp.ErrAuthRequired
	}
	return nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refusal != nil {
		return s.refusal
	}
	s.recipients = append(s.recipients, to)
	return nil
}

func (s *session) Data(r io.Reader) error {
	message, err := mail.ReadMessage(r)
	if err != nil {
		return err
	}
	m := Mail{Recipients: s.recipients, Header: message.Header, Images: map[string][]byte{}}
	if m.Subject, err = new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject")); err != nil {
		return err
	}
	if err := m.read(textproto.MIMEHeader(message.Header), message.Body); err != nil {
		return err
	}
	if s.inbox <- m; s.Filter.Load() {
		return &smtp.SMTPError{Code: 554, Message: "blocked URL " + m.Link()}
	}
	return nil
}

func (s *session) Reset()      { s.recipients = nil }
func (*session) Logout() error { return nil }

// read takes one part, and those within it. The multipart reader has undone quoted-printable.
func (m *Mail) read(header textproto.MIMEHeader, body io.Reader) error {
	kind, params, err := mime.ParseMediaType(header.Get("Content-Type"))
	if err != nil {
		return err
	}
	for parts := multipart.NewReader(body, params["boundary"]); strings.HasPrefix(kind, "multipart/"); {
		part, err := parts.NextPart()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err == nil {
			err = m.read(part.Header, part)
		}
		if err != nil {
			return err
		}
	}
	if header.Get("Content-Transfer-Encoding") == "base64" {
		body = base64.NewDecoder(base64.StdEncoding, body)
	}
	content, err := io.ReadAll(body)
	switch kind {
	case "text/plain":
		m.Text = string(content)
	case "text/html":
		m.HTML = string(content)
	default:
		m.Images[strings.Trim(header.Get("Content-ID"), "<>")] = content
	}
	return err
}
