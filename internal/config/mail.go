package config

import (
	"cmp"
	"net/mail"
	"net/url"
	"strings"
)

// Mail says how invitations and notices are sent. The zero value sends none.
type Mail struct {
	// URL is smtps://USER@HOST:PORT for TLS, or smtp://USER@HOST:PORT for STARTTLS. Only a server on
	// loopback is spoken to without either. The user and the port are optional.
	URL string `yaml:"url"`
	// From is the sender's address, with or without a name.
	From string `yaml:"from"`

	// Password goes with the URL's user. Resolve moves one that the URL holds here.
	Password     string `yaml:"password"`
	PasswordFile string `yaml:"password_file"`
	PasswordEnv  string `yaml:"password_env"`
	// CAFile holds the certificates that the server's must lead to. Empty means the system's.
	CAFile string `yaml:"ca_file"`

	// Reminders is how many further links are mailed, each as the last expires, to someone who has never enrolled. Nil means 2.
	Reminders *int `yaml:"reminders"`
}

func (r resolver) mail(m *Mail) {
	const section place = "mail"
	r.subjects[section] = "mail"
	if *m == (Mail{}) && !r.written(section.at("url")) {
		return
	}
	hasPassword := m.Password+m.PasswordFile+m.PasswordEnv != ""
	r.inline(section, "password", &m.Password, &m.PasswordFile, &m.PasswordEnv)
	if fault := m.takeURL(hasPassword); fault != "" {
		r.addf(section.at("url"), "url %s", fault)
	}
	if _, err := mail.ParseAddress(m.From); err != nil || strings.ContainsAny(m.From, "\r\n") {
		r.addf(section.at("from"), `from is missing, or is no e-mail address; write it like id@example.com or "Example <id@example.com>"`)
	}
	m.CAFile = r.path(m.CAFile)
	if _, err := MailRoots(*m); err != nil {
		r.addf(section.at("ca_file"), "%v", err)
	}
	if m.Reminders = cmp.Or(m.Reminders, new(2)); *m.Reminders < 0 || *m.Reminders > 10 {
		r.addf(section.at("reminders"), "reminders is %d; make it from 0 to 10", *m.Reminders)
	}
}

// takeURL returns "" if the URL will do, or else the end of a sentence that says why not. It never quotes
// the URL, which may hold a password.
func (m *Mail) takeURL(hasPassword bool) (fault string) {
	u, err := url.Parse(m.URL)
	switch {
	case err != nil, u.Scheme != "smtp" && u.Scheme != "smtps", u.Hostname() == "", u.Port() != "" && !isPort(u.Port()):
		return "is missing, or names no mail server; write it like smtps://USER@mail.example.com or smtp://USER@mail.example.com:587"
	case strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "":
		return "has something after the port; remove it, or percent-encode any /, ? and # in the user and password"
	}
	password, inURL := u.User.Password()
	switch user := u.User.Username(); {
	case inURL && hasPassword:
		return "holds a password, and another key gives one too; keep one"
	case user == "" && (inURL || hasPassword):
		return "names no user for the password; write it like smtps://USER@mail.example.com"
	case user != "" && password == "" && !hasPassword:
		return "names a user, but there is no password; add password_file or password_env"
	case inURL:
		u.User = url.User(user)
		m.URL, m.Password = u.String(), password
	}
	return ""
}
