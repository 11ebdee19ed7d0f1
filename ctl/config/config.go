// Package config turns YAML files into validated values.
//
// Load reports every mistake at once, each with its place. It judges each
// entry alone, and the names that entries use. Whether connections fit
// together, in identifiers and in bandwidth, is for ctl.Check to say.
//
// A Config is for reading, and for handing to ctl.Run: only Load makes a valid
// one. Its structs may gain fields.
//
// A section lives in one file, with its type and its reader. Readers work on a
// value, which is a YAML node that knows how to complain about itself.
package config

import (
	"go.yaml.in/yaml/v3"

	"atmswitch/ctl/internal/schema"
)

// Limits of a configuration. Load refuses what exceeds them.
const (
	maxFileSize     = 64 << 20  // octets
	maxTotalSize    = 256 << 20 // octets, with everything included
	maxSeparators   = 8_000_000 // in one file
	maxIncludes     = 10_000
	maxIncludeDepth = 16
	maxNesting      = 32
	maxScalarSize   = 4096       // octets
	maxAliased      = 10_000_000 // keys and values that aliases stand for
	maxNameSize     = 128        // octets
)

// What the XDP dataplane holds, so that a file which passes a check also loads.
const (
	maxConnections = 1_500_000 // each VCC of a range counts, and each leaf
	maxPorts       = 1000
)

// DefaultFile is what the daemon loads unless told otherwise.
const DefaultFile = "/etc/atmd/atmd.yaml"

// Config is a whole configuration. Its lists keep the order of the files.
type Config struct {
	File        string // what was loaded, and what an apply loads again
	Node        Node
	Ports       []Port
	Contracts   map[string]*Contract
	Connections []Connection
	Bearers     []Bearer // the AAL2 paths first
	Signalling  Signalling
	Warnings    Problems
}

// Load reads file and all that it includes. Its error is a *Problems. Even
// then it returns what it could make sense of, which is fit only for finding
// further problems.
func Load(file string) (*Config, error) {
	l := newLoader(file)
	l.readFile(file, Position{File: file})
	return l.finish()
}

// Schema returns a JSON Schema of a file, for editors. It takes all that Load
// does, and refuses what is wrong with a key or a value alone.
func Schema() []byte { return schema.JSON() }

// loader is the state of one Load.
type loader struct {
	config   *Config
	problems Problems
	files    fileSet
	hosts    resolver
	aliased  int

	// incomplete is set once something could not be read at all. Names may
	// then be missing through no fault of those who use them.
	incomplete bool

	declared     map[subject]Position
	contractUses map[string]*Contract // by name, whether declared yet or not
	earlyUses    []contractUse
	references   []reference
	circuits     int

	// watchRecord lets a test learn the keys that each mapping may have.
	watchRecord func(mapping *yaml.Node, keys []string)
}

func newLoader(file string) *loader {
	return &loader{
		config:       &Config{File: file, Node: defaultNode(file), Contracts: map[string]*Contract{}, Signalling: defaultSignalling()},
		declared:     map[subject]Position{},
		contractUses: map[string]*Contract{},
	}
}

// readSections reads the top level of one file.
func (l *loader) readSections(root value) {
	top, ok := root.record("node", "ports", "contracts", "connections", "aal2_paths", "signalling", "include")
	if !ok {
		l.incomplete = true
		return
	}
	l.readNode(top.get("node"))
	top.get("ports").eachNamed("port", l.readPort)
	top.get("contracts").eachNamed("contract", l.readNamedContract)
	top.get("connections").eachNamed("connection", l.readConnection)
	top.get("aal2_paths").eachNamed("AAL2 path", l.readAAL2Path)
	l.readSignalling(top.get("signalling"))
	l.readIncludes(top.get("include"))
}

// finish makes the checks that need every file.
func (l *loader) finish() (*Config, error) {
	l.checkLabels()
	l.resolveNames()
	l.finishBearers()
	l.checkSockets()
	l.checkSignalling()
	l.config.Warnings.sort()
	return l.config, l.problems.Err()
}
