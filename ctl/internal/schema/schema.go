// Package schema describes the configuration file in JSON Schema, for editors.
//
// A schema sees one file and cannot compute, so it allows more than the parser
// of package config does. It must never allow less: whatever spelling the parser
// takes has a pattern here. The tests of package config compare the two.
package schema

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// node is a schema of draft 7, the latest that editors all read.
type node struct {
	Dialect     string `json:"$schema,omitempty"`
	Title       string `json:"title,omitempty"`
	Description string `json:"description,omitempty"`
	Ref         string `json:"$ref,omitempty"`

	Type     []string `json:"type,omitempty"`
	Enum     []any    `json:"enum,omitempty"`
	Examples []string `json:"examples,omitempty"`
	Minimum  *int64   `json:"minimum,omitempty"`
	Maximum  *int64   `json:"maximum,omitempty"`
	Pattern  string   `json:"pattern,omitempty"`
	Items    *node    `json:"items,omitempty"`

	Properties           keys            `json:"properties,omitempty"`
	PatternProperties    map[string]bool `json:"patternProperties,omitempty"`
	AdditionalProperties any             `json:"additionalProperties,omitempty"`
	PropertyNames        *node           `json:"propertyNames,omitempty"`
	Required             []string        `json:"required,omitempty"`

	AllOf []node `json:"allOf,omitempty"`
	AnyOf []node `json:"anyOf,omitempty"`
	Not   *node  `json:"not,omitempty"`

	Definitions keys `json:"definitions,omitempty"`
}

type keys map[string]node

// JSON returns the schema of a file.
func JSON() []byte {
	root := file()
	root.Dialect, root.Title, root.Definitions = "http://json-schema.org/draft-07/schema#", "atmswitch configuration", definitions()
	text, err := json.MarshalIndent(root, "", "  ")
	if err != nil {
		panic(err) // a node holds only what JSON can
	}
	return append(text, '\n')
}

func (n node) is(description string) node {
	n.Description = description
	return n
}

func (k keys) and(others keys) keys {
	all := maps.Clone(k)
	maps.Copy(all, others)
	return all
}

// record is a mapping of fixed keys. Those in another letter case pass unchecked.
func record(known keys, required ...string) node {
	n := node{
		Type: []string{"object"}, Properties: known, AdditionalProperties: false,
		PatternProperties: map[string]bool{anyCase(slices.Sorted(maps.Keys(known))...): true, `^\s*[Xx]-`: true},
	}
	if len(required) == 0 {
		n.Type = append(n.Type, "null")
	}
	for _, key := range required {
		withoutIt := node{PropertyNames: &node{Not: &node{Pattern: anyCase(key)}}}
		n.AllOf = append(n.AllOf, either(node{Required: []string{key}}, node{Not: &withoutIt}))
	}
	return n
}

// named is a mapping whose keys are the user's.
func named(entry node) node {
	return node{Type: []string{"object", "null"}, AdditionalProperties: entry}
}

// list is a list, or one value in its place.
func list(item node) node { return either(item, node{Type: []string{"array", "null"}, Items: &item}) }

func either(choices ...node) node { return node{AnyOf: choices} }

// anyCase is a pattern for one of some words. The patterns of JSON Schema have no flag for it.
func anyCase(words ...string) string { return `^\s*` + spell(words, "") + `\s*$` }

// spell is a pattern for one of some words in any letter case, with gap after each character.
func spell(words []string, gap string) string {
	patterns := make([]string, len(words))
	for i, word := range words {
		for _, r := range word {
			if unicode.IsLetter(r) {
				patterns[i] += "[" + string(unicode.ToUpper(r)) + string(unicode.ToLower(r)) + "]" + gap
			} else {
				patterns[i] += regexp.QuoteMeta(string(r)) + gap
			}
		}
	}
	return "(" + strings.Join(patterns, "|") + ")"
}
