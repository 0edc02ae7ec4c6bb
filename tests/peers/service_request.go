package main

import (
	"bytes"
	"strconv"
	"strings"
)

// A session is what the service remembers of a user.
type session struct {
	User             uint64
	Created, Expires int64
	Email, Address   string
	Agent            string
}

const agent = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0"

func tokenOf(user uint64) string {
	r := request{key: keyOf(user)}
	r.spell()
	return string(r.text[:])
}

// newSession allocates each string, as parsing a request does.
func newSession(user uint64) session {
	return session{
		User: user, Created: int64(user), Expires: int64(user) + 3600,
		Email:   tokenOf(user)[:12] + "@example.com",
		Address: "2001:db8::" + strconv.FormatUint(user%(1<<16), 16),
		Agent:   strings.Clone(agent),
	}
}

// An exchange is a request and its response: about 4 KiB of garbage, some of it with pointers.
type exchange struct {
	header map[string][]string
	body   []byte
	page   []byte

	asked, answered uint64 // users
}

var headerNames = []string{"Accept", "Accept-Encoding", "Accept-Language", "Connection", "Host", "Referer", "User-Agent"}

func newExchange(user uint64, token string) *exchange {
	x := &exchange{asked: user, header: map[string][]string{"Cookie": {token}}, body: make([]byte, 1<<10), page: make([]byte, 0, 2<<10)}
	for _, name := range headerNames {
		x.header[name] = []string{strings.Clone(agent[:2*len(name)])}
	}
	return x
}

// render reads all of a session, so that finding it without touching it is no short cut.
func (x *exchange) render(s *session) {
	x.answered = s.User
	x.page = append(append(append(x.page, s.Email...), s.Address...), s.Agent...)
	x.page = strconv.AppendInt(x.page, s.Expires-s.Created, 10)
}

// handle reads or replaces a user's session, and reports whether the answer was right.
func handle(store sessionStore, user uint64, write bool) bool {
	token := tokenOf(user)
	x := newExchange(user, token)
	if write {
		s := newSession(user)
		store.store(token, s)
		x.render(&s)
	} else {
		store.read(token, x)
	}
	return x.answered == user && bytes.HasPrefix(x.page, []byte(token[:12])) && bytes.HasSuffix(x.page, []byte(agent+"3600"))
}
