// Package mail writes Sidekey's mail from templates, and hands it to an SMTP server. It is not an API.
package mail

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	gomail "github.com/wneessen/go-mail"

	"github.com/sidekey-idp/sidekey/flows/deliver"
	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/internal/uris"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// stepTimeout bounds each of the server's answers.
const stepTimeout = 30 * time.Second

// A Message is a mail that is ready to send.
type Message struct {
	To, Subject string
	Text, HTML  string
	// Images holds PNG files by the name that follows "cid:" in the HTML.
	Images map[string][]byte
}

// Server is the SMTP server that the config names.
type Server struct {
	// Address is its host and port.
	Address string

	from     *netmail.Address
	host     string
	implicit bool
	tls      *tls.Config
	options  []gomail.Option
}

// NewServer takes a resolved config that has mail. It does not use the network.
func NewServer(c config.Config) (*Server, error) {
	u, badURL := url.Parse(c.Mail.URL)
	issuer, badIssuer := url.Parse(c.Issuer)
	from, badFrom := netmail.ParseAddress(c.Mail.From)
	roots, badRoots := config.MailRoots(c.Mail)
	if err := cmp.Or(badURL, badIssuer, badFrom, badRoots); err != nil {
		return nil, fmt.Errorf("mail: %w", err)
	}
	from.Name = cmp.Or(from.Name, c.Organisation.Name)
	s := &Server{from: from, host: u.Hostname(), implicit: u.Scheme == "smtps"}
	s.tls = &tls.Config{ServerName: s.host, RootCAs: roots, MinVersion: tls.VersionTLS12}
	port, policy := "587", gomail.TLSMandatory
	switch {
	case s.implicit:
		port, policy = "465", gomail.NoTLS // dial has seen to it.
	case uris.IsLoopback(s.host) && roots == nil:
		port, policy = "25", gomail.NoTLS
	}
	s.Address = net.JoinHostPort(s.host, cmp.Or(u.Port(), port))
	s.options = []gomail.Option{
		gomail.WithTLSPolicy(policy), gomail.WithTLSConfig(s.tls), gomail.WithTimeout(stepTimeout), gomail.WithHELO(greeting(issuer.Hostname())),
	}
	if user := u.User.Username(); user != "" {
		// Most servers that offer more than these two can check only these against their stored hashes.
		s.options = append(s.options, gomail.WithUsername(user), gomail.WithPassword(c.Mail.Password),
			gomail.WithOpportunisticSMTPAuth(gomail.SMTPAuthPlain, gomail.SMTPAuthLogin))
	}
	return s, nil
}

// greeting returns a host as EHLO takes it (RFC 5321, section 4.1.3).
func greeting(host string) string {
	switch ip := net.ParseIP(host); {
	case ip == nil:
		return host
	case ip.To4() == nil:
		return "[IPv6:" + host + "]"
	}
	return "[" + host + "]"
}

// Send returns nil once the server has taken m. Its error names the likely cure, and is a deliver.ErrRefused
// only if the recipient is at fault, so that no mistake in the config loses a mail.
func (s *Server) Send(ctx context.Context, m Message) error {
	message, err := s.compose(m)
	if err != nil {
		return deliver.Refusal{Cause: err}
	}
	// go-mail neither follows a context once it has dialled, nor closes a connection whose greeting or login failed.
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	client, err := gomail.NewClient(s.host, append(slices.Clone(s.options), gomail.WithDialContextFunc(
		func(dialling context.Context, _, _ string) (net.Conn, error) {
			conn, err := s.dial(dialling)
			if err == nil {
				context.AfterFunc(ctx, func() { conn.Close() })
			}
			return conn, err
		}))...)
	if err != nil {
		return err
	}
	if err = client.DialAndSendWithContext(ctx, message); err == nil || message.IsDelivered() {
		return nil
	}
	return s.explain(errors.Join(err, ctx.Err()))
}

func (s *Server) dial(ctx context.Context) (net.Conn, error) {
	if s.implicit {
		return (&tls.Dialer{Config: s.tls}).DialContext(ctx, "tcp", s.Address)
	}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", s.Address)
	// A name under .localhost may be looked up like any other, and so lead anywhere.
	if err == nil && uris.IsLoopback(s.host) && !conn.RemoteAddr().(*net.TCPAddr).IP.IsLoopback() {
		return nil, errors.Join(errors.New("that name does not lead to this machine"), conn.Close())
	}
	return conn, err
}

func (s *Server) compose(m Message) (*gomail.Msg, error) {
	to, err := netmail.ParseAddress(m.To)
	if err != nil {
		return nil, fmt.Errorf("%q is no e-mail address", m.To)
	}
	message := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	message.FromMailAddress(s.from)
	message.AddToMailAddress(&netmail.Address{Address: to.Address})
	message.Subject(oneLine(m.Subject))
	message.SetMessageIDWithValue(seal.NewID() + s.from.Address[strings.LastIndexByte(s.from.Address, '@'):])
	message.SetGenHeader("Auto-Submitted", "auto-generated") // RFC 3834: no out-of-office reply.
	message.SetBodyString(gomail.TypeTextPlain, m.Text)
	if m.HTML != "" {
		message.AddAlternativeString(gomail.TypeTextHTML, m.HTML)
	}
	for name, image := range m.Images {
		if strings.Contains(m.HTML, "cid:"+name) {
			message.EmbedReadSeeker(name, bytes.NewReader(image), gomail.WithFileContentType("image/png"))
		}
	}
	return message, nil
}

// oneLine makes any text fit for a header.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}

// badMailbox marks a refusal that is the recipient's own, by its status (RFC 3463) or in the usual words. Servers
// refuse a recipient for much else, such as a quota or a sender who may not relay, and all of that can be mended.
var badMailbox = regexp.MustCompile(`(?i)\b5\.(1\.([1-36]|10)|2\.1)\b|(unknown|no such|invalid) (user|mailbox|recipient)|(user|mailbox|recipient) (unknown|not found)|unrouteable address`)

func (s *Server) explain(err error) error {
	text, _, _ := strings.Cut(err.Error(), ", affected ") // go-mail goes on with the recipient and the Message-ID.
	sending, _ := errors.AsType[*gomail.SendError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	_, unknownHost := errors.AsType[*net.DNSError](err)
	dialling, _ := errors.AsType[*net.OpError](err)
	var cause string
	switch {
	case sending != nil && sending.Reason == gomail.ErrSMTPRcptTo && !sending.IsTemp() && badMailbox.MatchString(text):
		return deliver.Refusal{Cause: fmt.Errorf("the mail server does not take that address (%s)", text)}
	case sending != nil && sending.IsTemp():
		cause = "put the mail off; it may take it later"
	case sending != nil:
		cause = "refused the mail; check that the url names a user if the server needs one, and that this user may send as from"
	case unknownHost:
		cause = "has a name that cannot be found; check the url"
	case dialling != nil && dialling.Op == "dial":
		cause = "cannot be reached; check the url's host and port, and any firewall"
	case untrusted:
		cause = "has a certificate that is not trusted; check the url's host, or name its authority in ca_file"
	case notTLS:
		cause = "does not begin with TLS; use smtp:// for a port that has STARTTLS"
	case strings.Contains(text, "STARTTLS"):
		cause = "does not offer STARTTLS; use a port that does, or smtps://"
	case strings.Contains(text, "AUTH"):
		cause = "did not accept the login; check the url's user, and the password"
	default:
		cause = "did not answer as an SMTP server; check the port, and use smtps:// for one that begins with TLS"
	}
	return fmt.Errorf("the mail server %s %s (%s)", s.Address, cause, text)
}
