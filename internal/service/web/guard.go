package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"recorderd/config"
)

// guard refuses requests without the token, and requests from other sites' pages. The operator's browser would
// otherwise let those pages reach the loopback address.
type guard struct {
	hosts []string
	token config.Secret
	next  http.Handler
}

func newGuard(settings config.Web, next http.Handler) *guard {
	g := &guard{token: settings.Token, next: next}
	for _, host := range append([]string{"localhost", settings.Listen}, settings.Hosts...) {
		g.hosts = append(g.hosts, hostName(host))
	}
	return g
}

func hostName(hostAndPort string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: hostAndPort}).Hostname()), ".")
}

func (g *guard) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cache-Control", "no-store")
	switch {
	case !g.allowedHost(hostName(r.Host)):
		http.Error(w, "this host name is not the recorder's: add it to web.hosts", http.StatusForbidden)
	case crossSite(r):
		http.Error(w, "requests from other sites are refused", http.StatusForbidden)
	case !g.authorized(r):
		h.Set("WWW-Authenticate", `Basic realm="recorderd", charset="UTF-8"`)
		http.Error(w, "give web.token as the password, with any user name, or as a bearer token", http.StatusUnauthorized)
	default:
		g.next.ServeHTTP(w, r)
	}
}

// allowedHost accepts any IP address, since only a name can be rebound to this host by someone else.
func (g *guard) allowedHost(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil || host != "" && slices.Contains(g.hosts, host)
}

// crossSite reports whether a request comes from another site. Following a link to a page here is allowed.
func crossSite(r *http.Request) bool {
	site := r.Header.Get("Sec-Fetch-Site")
	origin := r.Header.Get("Origin")
	switch {
	case origin != "" && origin != "http://"+r.Host && origin != "https://"+r.Host:
		return true
	case site == "" || site == "same-origin" || site == "none":
		return false
	}
	return r.Method != http.MethodGet || r.Header.Get("Sec-Fetch-Dest") != "document"
}

func (g *guard) authorized(r *http.Request) bool {
	if g.token == "" {
		return true
	}
	_, given, _ := r.BasicAuth()
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		given = token
	}
	got := sha256.Sum256([]byte(given))
	want := sha256.Sum256([]byte(g.token))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1
}
