package config

import (
	"errors"
	"fmt"
	"strings"

	"atmswitch/hal"
)

// ParseContract reads a contract as it is written in a file, such as
// "{category: cbr, pcr: 5000}". Its error has a line for each problem.
func ParseContract(text string) (hal.Contract, error) {
	if len(text) > maxScalarSize {
		return hal.Contract{}, fmt.Errorf("the contract is longer than %d bytes", maxScalarSize)
	}
	roots, err := parseYAML([]byte(text))
	if err != nil {
		return hal.Contract{}, fmt.Errorf("not valid YAML: %s", syntaxPrefix.ReplaceAllString(err.Error(), ""))
	}
	if len(roots) != 1 {
		return hal.Contract{}, errors.New("write one contract, such as {category: cbr, pcr: 5000}")
	}
	l := newLoader("")
	var contract hal.Contract
	if l.isWellShaped("", roots[0]) {
		contract = readContract(value{loader: l, node: roots[0], key: "a contract"})
	}
	if l.problems.Err() == nil {
		return contract, nil
	}
	messages := make([]string, len(l.problems.List))
	for i, problem := range l.problems.List {
		messages[i] = problem.Message
	}
	return hal.Contract{}, errors.New(strings.Join(messages, "\n"))
}
