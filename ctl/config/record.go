package config

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// record is a mapping with a fixed set of keys.
type record struct {
	value
	keys  []string
	nodes []*yaml.Node

	// misspelt is set if a key was unknown. It may be one that seems missing.
	misspelt bool
}

// record reads a mapping of these keys, in any letter case. Keys that start
// with "x-" are the user's own, as a home for anchors.
func (v value) record(keys ...string) (record, bool) {
	if v.loader.watchRecord != nil {
		v.loader.watchRecord(v.node, keys)
	}
	r := record{value: v, keys: keys, nodes: make([]*yaml.Node, len(keys))}
	ok := v.eachPair(strings.ToLower, func(key, item value) {
		word := strings.ToLower(key.text())
		switch i := slices.Index(keys, word); {
		case i >= 0 && r.nodes[i] != nil:
			key.errorf("%s is given twice; keep one", word)
		case i >= 0:
			r.nodes[i] = item.node
		case !strings.HasPrefix(word, "x-"):
			r.misspelt = true
			key.errorf("unknown key %.80q; %s", key.text(), r.keyAdvice(word))
		}
	})
	return r, ok
}

func (r record) keyAdvice(word string) string {
	switch {
	case r.loader.problems.full():
		return ""
	case strings.ContainsAny(word, ":="):
		return `write "key: value", with a space after the colon`
	case word != "" && isDigit(word[0]):
		return "a comma ends a value here, so write numbers without one"
	}
	return suggest(word, slices.Values(r.keys))
}

func (r record) get(key string) value {
	v := r.value
	v.node, v.key = r.nodes[slices.Index(r.keys, key)], key
	return v
}

// need is get for a key that must be there.
func (r record) need(key, example string) value {
	v := r.get(key)
	if !v.given() && !r.misspelt {
		r.errorf(`%s is missing; add, for example, "%s: %s"`, key, key, example)
	}
	return v
}

// allowOnly refuses every other key of r, and says why.
func (r record) allowOnly(why string, keys ...string) {
	for _, key := range r.keys {
		if v := r.get(key); v.given() && !slices.Contains(keys, key) {
			v.errorf("%s does not apply: %s", key, why)
		}
	}
}
