package config

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"atmswitch/ctl/internal/bicc"
)

// CICRange is some neighbouring circuit identification codes, or call instance codes.
type CICRange struct {
	First uint32 `json:"first"`
	Last  uint32 `json:"last"`
}

// Len counts the codes in r.
func (r CICRange) Len() int { return int(r.Last-r.First) + 1 }

// String returns what ParseCICs reads.
func (r CICRange) String() string {
	if r.First == r.Last {
		return fmt.Sprint(r.First)
	}
	return fmt.Sprintf("%d-%d", r.First, r.Last)
}

// ParseCICs reads a code, or a range such as 1-30. Its error is worded to follow the text.
func ParseCICs(text string) (CICRange, error) {
	first, last, isRange := strings.Cut(strings.Replace(text, "–", "-", 1), "-")
	if !isRange {
		last = first
	}
	parse := whole[uint32](0, math.MaxUint32)
	low, lowErr := parse(strings.TrimSpace(first))
	high, highErr := parse(strings.TrimSpace(last))
	switch {
	case lowErr != nil || highErr != nil:
		return CICRange{}, errors.New("is not a CIC or a range of them, such as 1-30")
	case high < low:
		return CICRange{}, fmt.Errorf("runs backwards; write %d-%d", high, low)
	case high-low >= bicc.MaxCircuits:
		return CICRange{}, fmt.Errorf("has more than %d codes", bicc.MaxCircuits)
	}
	return CICRange{low, high}, nil
}
