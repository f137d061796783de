package idp_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/qr"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/mailtest"
)

func startWithMail(t *testing.T, changes ...func(*idp.Config)) (*world, *mailtest.Server, script) {
	post := mailtest.Start(t, mailtest.Options{})
	w := start(t, append(changes, withAdmin, post.Use)...)
	w.AddUser(t, "bob")
	return w, post, w.script(roles.Admin)
}

// linkOf waits until the user's page says something of their link.
func (s script) linkOf(name, member string) (link map[string]any) {
	s.w.t.Helper()
	idptest.Eventually(s.w.t, name+"'s link has "+member, func() bool {
		link, _ = succeeds(s.w.t, s.call("GET /users/"+name))["waiting_link"].(map[string]any)
		return link[member] != nil
	})
	return link
}

// mailed waits until that many links have been taken by the mail server, and that is recorded.
func (s script) mailed(n int) {
	s.w.t.Helper()
	idptest.Eventually(s.w.t, fmt.Sprint(n, " links are mailed"), func() bool { return len(s.column("GET /audit?kind=link_mailed", "at")) == n })
}

// failure waits for a failure with those words on the overview.
func (s script) failure(words string) {
	s.w.t.Helper()
	idptest.Eventually(s.w.t, "the overview has "+words, func() bool {
		return strings.Contains(fmt.Sprint(succeeds(s.w.t, s.call("GET /overview"))["failures"]), words)
	})
}

func TestAMailedLinkHasAQRCodeSurvivesAScannerAndIsNotStored(t *testing.T) {
	w, post, s := startWithMail(t, func(c *idp.Config) {
		c.Organisation = idp.Organisation{Name: "Caf\u00e9 <Ltd>", Help: "mailto:it@example.com"}
	})
	succeeds(t, s.ifMatch("*").call("PATCH /users/bob", `{"display_name": "<b>Bob</b>"}`))
	queued := succeeds(t, s.call("POST /users/bob/invite"))
	m := post.Next(t)
	equal(t, "the reply's link and address", []any{queued["link"], queued["mail_to"]}, []any{nil, "bob@example.com"})
	equal(t, "the mail", []any{m.Recipients, m.Subject, m.Header.Get("Auto-Submitted")}, []any{[]string{"bob@example.com"}, "Set up your phone for Caf\u00e9 <Ltd>", "auto-generated"})
	contains(t, m.HTML, "&lt;b&gt;Bob&lt;/b&gt;")
	contains(t, m.HTML, `href="mailto:it@example.com"`)
	scanned, err := qr.Read(m.Images["code.png"], qr.Limits{Bytes: 1 << 20, Pixels: 1 << 20})
	equal(t, "the QR code", []any{scanned, err}, []any{m.Link(), nil})

	// A scanner opens the page, and one that runs scripts also makes the call that the page makes.
	_, token, _ := strings.Cut(m.Link(), "=")
	w.browser.Get(m.Link())
	succeeds(t, w.browser.Do("POST", w.Issuer+"/phone/api/links/preview", `{"token": "`+token+`"}`))
	s.mailed(1)
	equal(t, "the token is stored or logged", strings.Contains(w.Stored(t)+w.Log.String(), token), false)
	_, err = w.enrol(m.Link())
	check(t, err)
}

func TestRemindersFollowUntilTheUserEnrols(t *testing.T) {
	w, post, s := startWithMail(t)
	w.AddUser(t, "carol")
	succeeds(t, s.call("POST /invitations", `{"users": ["bob", "carol", "BOB"]}`))
	links := map[string]string{}
	for range 2 {
		m := post.Next(t)
		links[m.Recipients[0]] = m.Link()
	}
	s.mailed(2)
	_, err := w.enrol(links["carol@example.com"])
	check(t, err)
	for i := range 2 {
		w.Clock.Advance(3 * day)
		m := post.Next(t)
		equal(t, "the reminder", []any{m.Recipients, m.Subject}, []any{[]string{"bob@example.com"}, "Reminder: set up your phone for Sidekey"})
		_, err = w.enrol(links["bob@example.com"])
		refusedAs(t, err, "link_gone")
		links["bob@example.com"] = m.Link()
		s.mailed(3 + i)
	}
	link, err := w.Store.Link(t.Context(), seal.Hash(strings.Split(links["bob@example.com"], "=")[1]), w.now())
	equal(t, "the last link's next mail, and other mail", []any{err, link.MailID, post.Unread()}, []any{nil, "", 0})
}

func TestAMailServerThatIsDownLosesNoInvitationAndBlocksNothing(t *testing.T) {
	w, post, s := startWithMail(t)
	w.Restart(t, func(c *idp.Config) { c.Mail.URL = "smtp://" + idptest.FreeAddress(t) })
	succeeds(t, s.call("POST /users/bob/invite"))
	s.failure("cannot be reached")
	w.signIn(kiosk)

	// The outage outlasts the link's own life, and a restart, which sweeps. Then the config is wrong for a while.
	w.Clock.Advance(7 * day)
	post.Refuse(550, "relay not permitted")
	w.Restart(t, post.Use)
	s.failure("relay not permitted")
	for words, code := range map[string]int{"no such user just now": 451, "Daily sending quota exceeded": 550} {
		post.Refuse(code, words)
		w.Clock.Advance(time.Hour)
		s.failure(words)
	}
	equal(t, "his page says that it is queued", s.linkOf("bob", "queued")["queued"], true)
	post.Refuse(0, "")
	w.Clock.Advance(time.Hour)
	_, err := w.enrol(post.Next(t).Link())
	check(t, err)
}

func TestALinkThatAServerQuotesInItsRefusalIsDeadAndNotShown(t *testing.T) {
	w, post, s := startWithMail(t)
	post.Filter.Store(true)
	succeeds(t, s.call("POST /users/bob/invite"))
	link := post.Next(t).Link()
	s.failure("blocked URL")
	_, err := w.enrol(link)
	equal(t, "the link, and whether it is stored or logged", []any{codeOf(err), strings.Contains(w.Stored(t)+w.Log.String(), link)}, []any{"link_gone", false})
}

func TestAnAddressThatIsRefusedIsShownAndNotTriedAgain(t *testing.T) {
	_, post, s := startWithMail(t)
	post.Refuse(550, "no such mailbox")
	succeeds(t, s.call("POST /users/bob/invite"))
	contains(t, s.linkOf("bob", "mail_refusal")["mail_refusal"].(string), "no such mailbox")
	equal(t, "who still needs an invitation", s.column("GET /users?only=uninvited", "name"), []any{"bob"})
	equal(t, "the event", s.column("GET /audit?kind=mail_refused", "user"), []any{"bob"})
}

func TestALinkMailedToAnAddressDiesWithThatAddress(t *testing.T) {
	w, post, s := startWithMail(t)
	succeeds(t, s.call("POST /users/bob/invite"))
	link := post.Next(t).Link()
	succeeds(t, s.ifMatch("*").call("PATCH /users/bob", `{"email": "robert@example.com"}`))
	_, err := w.enrol(link)
	refusedAs(t, err, "link_gone")
}

func TestMailTemplatesCanBeOverriddenAndNoLineBreakReachesAHeader(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "mail", "invitation.txt")
	check(t, os.Mkdir(filepath.Dir(file), 0o700))
	check(t, os.WriteFile(file, []byte("{{define \"subject\"}}For\n{{.FullName}}{{end}}Ours: {{.Link}}"), 0o600))
	w, post, s := startWithMail(t, func(c *idp.Config) { c.TemplatesDir = dir })
	// No check lets such a name in, so it is put there as a damaged database would have it.
	_, err := w.SQL(t).Exec("UPDATE users SET display_name = $1 WHERE name = 'bob'", "Bob\r\nBcc: thief@example.com\r\n\r\nbody")
	check(t, err)
	succeeds(t, s.call("POST /users/bob/invite"))
	m := post.Next(t)
	equal(t, "the mail", []any{m.Subject, m.Header.Get("Bcc"), m.Recipients, strings.TrimSpace(m.Text)},
		[]any{"For Bob Bcc: thief@example.com body", "", []string{"bob@example.com"}, "Ours: " + m.Link()})

	for text, cause := range map[string]string{
		`{{define "subject"}}x{{end}}no link`: "must both show {{.Link}}", "{{.Link}}": "has no subject",
		`{{define "subject"}}x{{end}}{{.Lnk}}`: "sidekey docs mail", "{{if}}": "invitation.txt:1",
	} {
		check(t, os.WriteFile(file, []byte(text), 0o600))
		contains(t, codeOf(idp.Check(w.Config)), cause)
	}
}
