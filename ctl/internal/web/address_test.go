package web_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"atmswitch/ctl"
	"atmswitch/internal/daemontest"
	"atmswitch/internal/model"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// secrets is a directory with a web configuration and what it names.
type secrets struct {
	*testing.T
	dir string
}

func (s secrets) write(name, text string) string {
	path := filepath.Join(s.dir, name)
	must(s, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// issue writes NAME.crt and NAME.key: a new certificate for loopback, which is its own authority.
func (s secrets) issue(name string) tls.Certificate {
	public, private, err := ed25519.GenerateKey(nil)
	must(s, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(s, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	must(s, err)
	pair, err := tls.LoadX509KeyPair(
		s.write(name+".crt", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}))),
		s.write(name+".key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))))
	must(s, err)
	return pair
}

func (s secrets) start(webConfig string) *daemontest.Daemon {
	return daemontest.StartNode(s, model.New(), fmt.Sprintf("web_config: %q", s.write("web.yaml", webConfig)), daemontest.Ports)
}

func (s secrets) user(name, password string) string {
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	must(s, err)
	return fmt.Sprintf("basic_auth_users: {%s: %q}\n", name, hash)
}

// expect fetches a URL on a new connection. want is part of the status, or of the error.
func (s secrets) expect(url string, settings *tls.Config, want string) {
	s.Helper()
	client := http.Client{Transport: &http.Transport{TLSClientConfig: settings, DisableKeepAlives: true}}
	response, err := client.Get(url)
	got := fmt.Sprint("failed: ", err)
	if err == nil {
		got = response.Status
		response.Body.Close()
	}
	if !strings.Contains(got, want) {
		s.Errorf("GET %s: %s, want %s", url, got, want)
	}
}

func trusting(server tls.Certificate, own ...tls.Certificate) *tls.Config {
	settings := &tls.Config{RootCAs: x509.NewCertPool(), Certificates: own}
	settings.RootCAs.AddCert(server.Leaf)
	return settings
}

const withTLS = "tls_server_config:\n  cert_file: server.crt\n  key_file: server.key\n"

func TestCertificatesAreRenewedWithoutRestart(t *testing.T) {
	s := secrets{t, t.TempDir()}
	old := s.issue("server")
	d := s.start(withTLS)
	s.expect("https://"+d.Metrics+"/metrics", trusting(old), "200 OK")
	s.expect("http://"+d.Metrics+"/metrics", nil, "400 Bad Request")

	renewed := s.issue("server")
	s.expect("https://"+d.Metrics+"/metrics", trusting(renewed), "200 OK")
	s.expect("https://"+d.Metrics+"/metrics", trusting(old), "unknown authority")
}

func TestClientCertificates(t *testing.T) {
	s := secrets{t, t.TempDir()}
	server, known, stranger := s.issue("server"), s.issue("client"), s.issue("client-2")
	url := "https://" + s.start(withTLS+"  client_auth_type: RequireAndVerifyClientCert\n  client_ca_file: client.crt\n").Metrics + "/healthz"
	s.expect(url, trusting(server, known), "200 OK")
	s.expect(url, trusting(server), "failed")
	s.expect(url, trusting(server, stranger), "failed")
}

func TestPasswordsGuardEveryPath(t *testing.T) {
	s := secrets{t, t.TempDir()}
	d := s.start(s.user("noc", "first"))
	for _, path := range []string{"/metrics", "/healthz", "/", "/calls", "/assets/status.js"} {
		s.expect("http://"+d.Metrics+path, nil, "401")
		s.expect("http://noc:wrong@"+d.Metrics+path, nil, "401")
		s.expect("http://other:first@"+d.Metrics+path, nil, "401")
		s.expect("http://noc:first@"+d.Metrics+path, nil, "200")
	}
	s.write("web.yaml", s.user("noc", "second"))
	s.expect("http://noc:first@"+d.Metrics+"/healthz", nil, "401")
	s.expect("http://noc:second@"+d.Metrics+"/healthz", nil, "200")

	s.write("web.yaml", "basic_auth_users: [")
	s.expect("http://"+d.Metrics+"/healthz", nil, "500")
	if _, err := d.Apply(t.Context(), true); !strings.Contains(fmt.Sprint(err), "web.yaml:1:") {
		t.Errorf("an apply with a broken file: %v", err)
	}
}

func TestTLSIsNotTurnedOnInVain(t *testing.T) {
	s := secrets{t, t.TempDir()}
	s.issue("server")
	d := s.start(s.user("noc", "first"))
	_, err := d.Apply(t.Context(), false)
	must(t, err)
	s.write("web.yaml", withTLS+"  min_version: TLS13\n")
	if _, err := d.Apply(t.Context(), false); !strings.Contains(fmt.Sprint(err), "web.yaml:1:1: web_config: TLS cannot be turned on or off") {
		t.Errorf("got %v", err)
	}
}

func TestABadWebConfigIsPlaced(t *testing.T) {
	s := secrets{t, t.TempDir()}
	s.issue("server")
	s.issue("other")
	for _, test := range [][2]string{
		{withTLS, "<nil>"},
		{withTLS + "  certfile: x\n", `web.yaml:4:1: web_config: unknown key "certfile"`},
		{"\n\nbasic_auth_users: a: b", "web.yaml:3:1: web_config: mapping values are not allowed"},
		{"basic_auth_users:\n  noc: hunter2\n", `web.yaml:2:3: web_config: user "noc" needs a bcrypt hash`},
		{strings.Replace(withTLS, "server.crt", "lost.crt", 1), "web.yaml:2:3: web_config: failed to read cert_file"},
		{strings.Replace(withTLS, "server.key", "lost.key", 1), "web.yaml:3:3: web_config: failed to read key_file"},
		{strings.Replace(withTLS, "server.key", "other.key", 1), "web.yaml:1:1: web_config: failed to load X509KeyPair: tls: private key does not match"},
		{"\ntls_server_config: {cert_file: server.crt}", "web.yaml:2:1: web_config: missing one of key or key_file"},
		{withTLS + `  client_auth_type: "\e[2J"`, `web.yaml:4:3: web_config: invalid ClientAuth: \x1b[2J`},
		{withTLS + "  client_ca_file: other.crt", "web.yaml:4:3: web_config: client CA's have been configured without"},
		{withTLS + "  client_ca_file: lost.crt", "web.yaml:4:3: web_config: open lost.crt: no such file"},
		{withTLS + "  min_version: TLS12\n  max_version: TLS14", "web.yaml:5:3: web_config: unknown TLS version: TLS14"},
		{withTLS + "  min_version: SSL3", "web.yaml:4:3: web_config: unknown TLS version: SSL3"},
		{withTLS + "  cipher_suites: [ROT13]", "web.yaml:4:3: web_config: unknown cipher: ROT13"},
		{withTLS + "  curve_preferences: [circle]", "web.yaml:4:3: web_config: unknown curve: circle"},
		{"http_server_config:\n  headers: {Server: x}", `web.yaml:2:3: web_config: HTTP header "Server" can not`},
		{"http_server_config:\n  headers: {X-Frame-Options: x}", "web.yaml:2:3: web_config: invalid value for X-Frame-Options"},
		{"```yaml\n" + withTLS + "```\n", "web.yaml:1:1: web_config: this line is a Markdown code fence"},
		{withTLS + "\tmin_version: TLS13\n", "web.yaml:4:1: web_config: this line is indented with a tab"},
		{strings.Replace(withTLS, "cert_file: ", "cert_file:\u00a0", 1), "web.yaml:2:1: web_config: this line has a no-break space"},
		{"---\n" + withTLS + "---\n", "<nil>"},
		{withTLS + "---\n" + s.user("noc", "first"), "web.yaml:4:1: web_config: nothing below this line would take effect"},
		{"", "atmd.yaml:2:15: web_config: open web.yaml: no such file"},
	} {
		if file := s.write("web.yaml", test[0]); test[0] == "" {
			must(t, os.Remove(file))
		}
		_, err := ctl.Load(s.write("atmd.yaml", "node:\n  web_config: web.yaml\n"+daemontest.Ports))
		if got := strings.ReplaceAll(fmt.Sprint(err), s.dir+"/", ""); !strings.HasPrefix(got, test[1]) || strings.Contains(got, "hunter2") {
			t.Errorf("for\n%s\ngot  %s\nwant %s", test[0], got, test[1])
		}
	}
}

func TestAWebConfigThatProtectsNothingEarnsAWarning(t *testing.T) {
	s := secrets{t, t.TempDir()}
	s.issue("server")
	for text, want := range map[string]string{
		withTLS:                "",
		s.user("noc", "first"): "",
		"":                     "atmd.yaml:2:15: web_config: the file is empty, so there is neither TLS nor a password",
		withTLS + "basic_auth_users:\n#  noc: x\n":   "web.yaml:4:1: web_config: basic_auth_users names no user, so no password is asked for",
		"tls_server_config:\n  min_version: TLS13\n": "web.yaml:1:1: web_config: tls_server_config names no certificate, so there is no TLS",
	} {
		s.write("web.yaml", text)
		cfg, err := ctl.Load(s.write("atmd.yaml", "node:\n  web_config: web.yaml\n"+daemontest.Ports))
		must(t, err)
		if got := strings.ReplaceAll(cfg.Warnings.Error(), s.dir+"/", ""); got != want {
			t.Errorf("for\n%s\ngot  %s\nwant %s", text, got, want)
		}
	}
}
