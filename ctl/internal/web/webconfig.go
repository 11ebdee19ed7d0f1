package web

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	toolkit "github.com/prometheus/exporter-toolkit/web"
	"go.yaml.in/yaml/v3"
	"golang.org/x/crypto/bcrypt"

	"atmswitch/ctl/config"
	"atmswitch/internal/textfile"
	"atmswitch/internal/wire/explain"
)

const (
	tlsSection   = "tls_server_config"
	usersSection = "basic_auth_users"
)

// Check adds the problems of the file that node.web_config names. A file or a
// key that only the daemon's user may read earns a warning, as a check needs no root.
func Check(cfg *config.Config, problems *config.Problems) {
	if cfg.Node.WebConfig == "" {
		return
	}
	file := readWebConfig(cfg.Node)
	warn := func(at config.Position, message string) {
		warning := config.Problem{Position: at, Message: "web_config: " + message}
		if !slices.Contains(cfg.Warnings.List, warning) {
			cfg.Warnings.List = append(cfg.Warnings.List, warning)
		}
	}
	switch err := toolkit.Validate(file.path); {
	case errors.Is(err, fs.ErrPermission):
		warn(file.namedAt, "not checked: "+explain.Printable(err.Error()))
	case err != nil:
		file.explain(err, problems)
	case file.ignoredFrom != 0:
		problems.Addf(file.line(file.ignoredFrom), "web_config: nothing below this line would take effect; remove the ---")
	default:
		file.warnOfOpenings(warn)
	}
}

// webConfig finds places in the file. The toolkit judges it, but seldom says where.
type webConfig struct {
	path    string
	namedAt config.Position
	text    []byte
	root    *yaml.Node // nil unless the file is readable YAML

	ignoredFrom int // the line that starts a second document, which the toolkit does not read
}

func readWebConfig(node config.Node) webConfig {
	file := webConfig{path: node.WebConfig, namedAt: node.WebConfigAt}
	file.text, _ = os.ReadFile(file.path) // the toolkit says why not
	decoder := yaml.NewDecoder(bytes.NewReader(file.text))
	var document yaml.Node
	if decoder.Decode(&document) == nil {
		file.root = document.Content[0]
		for file.ignoredFrom == 0 && decoder.Decode(&document) == nil {
			if len(document.Content[0].Content) > 0 {
				file.ignoredFrom = document.Line
			}
		}
	}
	return file
}

func (f webConfig) line(number int) config.Position {
	return config.Position{File: f.path, Line: int32(number), Column: 1}
}

// warnOfOpenings finds what looks like protection, and to the toolkit means none.
func (f webConfig) warnOfOpenings(warn func(config.Position, string)) {
	if f.root == nil || len(f.root.Content) == 0 {
		warn(f.namedAt, "the file is empty, so there is neither TLS nor a password")
	}
	if _, users := f.find(usersSection); users != nil && len(users.Content) == 0 {
		warn(f.positionOf(usersSection), usersSection+" names no user, so no password is asked for")
	}
	if key, _ := f.find(tlsSection); key != nil && !f.asksForTLS() {
		warn(f.positionOf(tlsSection), tlsSection+" names no certificate, so there is no TLS")
	}
}

// find follows keys from the top, and returns the last that exists, with its value if that is the last of all.
func (f webConfig) find(keys ...string) (key, value *yaml.Node) {
	value = f.root
	for _, name := range keys {
		parent := value
		value = nil
		for i := 0; parent != nil && i+1 < len(parent.Content); i += 2 {
			if parent.Content[i].Value == name {
				key, value = parent.Content[i], parent.Content[i+1]
			}
		}
	}
	return key, value
}

// positionOf is as near to a key as the file comes, or else the line that names the file.
func (f webConfig) positionOf(keys ...string) config.Position {
	if key, _ := f.find(keys...); key != nil {
		return config.Position{File: f.path, Line: int32(key.Line), Column: int32(key.Column)}
	}
	return f.namedAt
}

func (f webConfig) asksForTLS() bool {
	var settings toolkit.TLSConfig
	_, section := f.find(tlsSection)
	return section != nil && section.Decode(&settings) == nil && settings.IsEnabled()
}

// culprits gives the key that each of the toolkit's complaints is about. The first match counts.
var culprits = []struct {
	complaint string
	keys      []string
}{
	{"read cert_file", []string{tlsSection, "cert_file"}},
	{"read key_file", []string{tlsSection, "key_file"}},
	{"X509KeyPair", []string{tlsSection}},
	{"missing one of", []string{tlsSection}},
	{"invalid ClientAuth", []string{tlsSection, "client_auth_type"}},
	{"Client Auth Policy", []string{tlsSection, "client_ca_file"}},
	{"unknown cipher", []string{tlsSection, "cipher_suites"}},
	{"unknown curve", []string{tlsSection, "curve_preferences"}},
	{"HTTP header", []string{"http_server_config", "headers"}},
	{"invalid value for", []string{"http_server_config", "headers"}},
}

var (
	lineComplaint = regexp.MustCompile(`(?m)^(?:yaml:)? +line (\d+): (.*)$`)
	unknownField  = regexp.MustCompile(`^field (.*) not found in type .*`)
)

// explain turns an error of toolkit.Validate into at least one problem.
func (f webConfig) explain(err error, problems *config.Problems) {
	if f.root == nil && f.explainBlemish(problems) {
		return
	}
	before := problems.Count()
	for _, match := range lineComplaint.FindAllStringSubmatch(err.Error(), -1) {
		line, _ := strconv.Atoi(match[1])
		problems.Addf(f.line(line), "web_config: %s", explain.Printable(unknownField.ReplaceAllString(match[2], `unknown key "$1"`)))
	}
	if _, users := f.find(usersSection); users != nil && problems.Count() == before {
		for i := 0; i+1 < len(users.Content); i += 2 {
			var hash string
			_ = users.Content[i+1].Decode(&hash) // what is no string is no hash either
			if _, err := bcrypt.Cost([]byte(hash)); err != nil {
				name := users.Content[i].Value
				problems.Addf(f.positionOf(usersSection, name), "web_config: user %.80q needs a bcrypt hash of the password; htpasswd -nB makes one", name)
			}
		}
	}
	if problems.Count() == before {
		problems.Addf(f.positionOf(f.blame(err)...), "web_config: %s", explain.Printable(err.Error()))
	}
}

// explainBlemish reports whether pasting has spoilt a line. The parser would name another line, or none.
func (f webConfig) explainBlemish(problems *config.Problems) bool {
	for i, line := range bytes.Split(f.text, []byte("\n")) {
		if blemish := textfile.YAMLBlemish(line); blemish != "" {
			problems.Addf(f.line(i+1), "web_config: %s", blemish)
			return true
		}
	}
	return false
}

// blame returns the keys that lead to the cause of an error without a line.
func (f webConfig) blame(err error) []string {
	for _, culprit := range culprits {
		if strings.Contains(err.Error(), culprit.complaint) {
			return culprit.keys
		}
	}
	if version, ok := strings.CutPrefix(err.Error(), "unknown TLS version: "); ok {
		if _, least := f.find(tlsSection, "min_version"); least != nil && least.Value == version {
			return []string{tlsSection, "min_version"}
		}
		return []string{tlsSection, "max_version"}
	}
	if unread, ok := errors.AsType[*fs.PathError](err); ok && unread.Path != f.path {
		return []string{tlsSection, "client_ca_file"}
	}
	return nil
}
