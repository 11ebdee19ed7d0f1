package config

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// subject is the entry that a message is about.
type subject struct{ kind, name string }

func (s subject) prefix() string {
	switch {
	case s.kind == "":
		return ""
	case s.name == "":
		return s.kind + ": "
	}
	return fmt.Sprintf("%s %q: ", s.kind, s.name)
}

// value is a YAML node with what it takes to word a problem. One whose key was
// left out has no node, and reading it does nothing.
type value struct {
	loader  *loader
	file    string
	node    *yaml.Node
	subject subject
	key     string
}

func (v value) given() bool { return v.node != nil }

func (v value) position() Position { return positionOf(v.file, v.node) }

func (v value) errorf(format string, args ...any) {
	v.report(&v.loader.problems, format, args...)
}

func (v value) warnf(format string, args ...any) {
	v.report(&v.loader.config.Warnings, format, args...)
}

func (v value) report(to *Problems, format string, args ...any) {
	if to.full() {
		to.Omitted++
		return
	}
	to.Addf(v.position(), "%s%s", v.subject.prefix(), fmt.Sprintf(format, args...))
}

// child returns a node within v, or what it is an alias of.
func (v value) child(node *yaml.Node) value {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	v.node = node
	return v
}

func (v value) text() string { return strings.TrimSpace(v.node.Value) }

func (v value) isMapping() bool { return v.given() && v.node.Kind == yaml.MappingNode }

// items returns the members of a list. A single value is a list of one.
func (v value) items() []value {
	if !v.given() || isNull(v.node) {
		return nil
	}
	if v.node.Kind != yaml.SequenceNode {
		return []value{v}
	}
	items := make([]value, len(v.node.Content))
	for i, node := range v.node.Content {
		items[i] = v.child(node)
	}
	return items
}

// read parses a scalar into target, and reports whether it did. An error from
// parse continues a sentence that begins with the key and the text.
func read[T any](v value, target *T, parse func(string) (T, error)) bool {
	switch {
	case !v.given():
	case v.node.Kind != yaml.ScalarNode:
		v.errorf("%s takes a single value, not a list or a mapping", v.key)
	case isNull(v.node) || v.text() == "":
		v.errorf("%s has no value; give one, or leave the key out", v.key)
	default:
		parsed, err := parse(v.text())
		if err == nil {
			*target = parsed
			return true
		}
		v.errorf("%s %.80q %v", v.key, v.text(), err)
	}
	return false
}

// eachPair visits a mapping's pairs, and then those that merge keys bring in and
// that nothing overrides. Keys are the same if identify makes them so. It
// reports whether v is a mapping; an empty value counts as one.
func (v value) eachPair(identify func(string) string, visit func(key, item value)) bool {
	if !v.given() || isNull(v.node) {
		return true
	}
	if !v.isMapping() {
		what := v.key
		if what == "" {
			what = "the value"
		}
		v.errorf(`%s must be a mapping of "key: value" pairs`, what)
		return false
	}
	var merged []value
	for pair := range slices.Chunk(v.node.Content, 2) {
		switch key, item := v.child(pair[0]), v.child(pair[1]); {
		case key.node.Tag == "!!merge":
			item.key = "<<"
			merged = append(merged, item.items()...)
		case key.node.Kind != yaml.ScalarNode:
			key.errorf("a key must be plain text")
		default:
			visit(key, item)
		}
	}
	if merged == nil {
		return true
	}
	seen := map[string]bool{}
	for pair := range slices.Chunk(v.node.Content, 2) {
		seen[identify(v.child(pair[0]).text())] = true
	}
	for _, source := range merged {
		source.eachPair(identify, func(key, item value) {
			if id := identify(key.text()); !seen[id] {
				seen[id] = true
				visit(key, item)
			}
		})
	}
	return true
}

// eachNamed visits the entries of a section that maps names to things of one
// kind. A name is declared once in all files.
func (v value) eachNamed(kind string, visit func(name string, at Position, entry value)) {
	isSection := v.eachPair(normalName, func(key, entry value) {
		name, err := parseName(key.text())
		if err != nil {
			key.errorf("%s name %.80q %v", kind, key.text(), err)
			return
		}
		entry.subject, entry.key = subject{kind, name}, ""
		if v.loader.declare(entry.subject, key.position()) {
			visit(name, key.position(), entry)
		}
	})
	if !isSection {
		v.loader.incomplete = true
	}
}

func (l *loader) declare(s subject, at Position) bool {
	if first, taken := l.declared[s]; taken {
		l.problems.Addf(at, "%sdefined twice, first at %s; keep one, or give each its own name", s.prefix(), first.SeenFrom(at))
		return false
	}
	l.declared[s] = at
	return true
}

// readEach reads one value, or a list.
func readEach[T any](list value, parse func(string) (T, error)) (values []T) {
	for _, item := range list.items() {
		if parsed := new(T); read(item, parsed, parse) {
			values = append(values, *parsed)
		}
	}
	return values
}

// readSet is readEach for a list whose order means nothing, and that allows everything if left out.
func readSet[T int | string](list value, parse func(string) (T, error)) []T {
	if list.given() && len(list.items()) == 0 {
		list.errorf("%s is empty; name at least one, or leave the key out to allow all", list.key)
	}
	values := readEach(list, parse)
	slices.Sort(values)
	return slices.Compact(values)
}
