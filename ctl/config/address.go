package config

import (
	"errors"
	"fmt"
	"strings"

	"atmswitch/ctl/internal/call"
)

func parseNumber(text string) (string, error) {
	if call.CheckNumber(text) != nil {
		return "", fmt.Errorf("is not a number of 1 to %d decimal digits, such as 1001", call.MaxDigits)
	}
	return text, nil
}

// parseAddress reads a number or an AESA.
func parseAddress(text string) (string, error) {
	if !call.IsAESA(text) {
		return parseNumber(text)
	}
	address, err := call.ParseAddress(text)
	if err != nil {
		_, why, _ := strings.Cut(err.Error(), fmt.Sprintf("%q", text))
		if why, isAside := strings.CutPrefix(why, ":"); isAside {
			return "", errors.New("is not an AESA:" + why)
		}
		return "", errors.New("is not an AESA: it" + why)
	}
	return address, nil
}

// parseCalled is parseAddress with a plus allowed before an international number.
func parseCalled(text string) (string, error) {
	if digits, international := strings.CutPrefix(text, "+"); international {
		_, err := parseNumber(digits)
		return text, err
	}
	return parseAddress(text)
}
