package apiserver

import (
	"cmp"
	"iter"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric"
)

// selection is a checked api.Query.
type selection struct {
	api.Query
	span   config.Span // At, parsed
	anyVPI bool        // At names only a port
}

func parseSelection(r *http.Request) (s selection, err error) {
	if s, err = selectionAt(r.URL.Query().Get("at")); err != nil {
		return s, err
	}
	s.Names = r.URL.Query()["name"]
	if err := cmp.Or(
		parameter(r, "members", &s.Members, strconv.ParseBool),
		parameter(r, "offset", &s.Offset, strconv.Atoi),
		parameter(r, "limit", &s.Limit, strconv.Atoi),
	); err != nil {
		return s, err
	}
	if s.Offset < 0 || s.Limit < 0 || s.Limit > api.MaxLimit {
		return s, refusef("offset must not be negative, and limit runs from 1 to %d", api.MaxLimit)
	}
	s.Limit = cmp.Or(s.Limit, api.MaxLimit)
	return s, nil
}

func selectionAt(at string) (s selection, err error) {
	s.At = at
	if s.anyVPI = !strings.Contains(s.At, "/"); s.anyVPI {
		s.span.Port = s.At
	} else if s.span, err = config.ParseSpan(s.At); err != nil {
		return s, refusef("at %.80q %v", s.At, err)
	}
	return s, nil
}

// check refuses a port or a plain name that does not exist, as that is more
// likely a slip than a question.
func (s *selection) check(cfg *config.Config) error {
	if s.At != "" && !slices.ContainsFunc(cfg.Ports, func(p config.Port) bool { return p.Name == s.span.Port }) {
		return refusef("there is no port %.80q", s.span.Port)
	}
	for _, name := range s.Names {
		named := func(c config.Connection) bool { return c.Name == name }
		if !strings.ContainsAny(name, "*?[") && !slices.ContainsFunc(cfg.Connections, named) {
			if slices.ContainsFunc(cfg.Bearers, func(b config.Bearer) bool { return b.Name == name }) {
				return refusef("%.80q is a bearer, which atmctl show bearers lists", name)
			}
			return refusef("there is no connection %.80q; a pattern such as %.80q matches part of a name", name, "*"+name+"*")
		}
	}
	return nil
}

// rows yields all that match, without regard to Offset and Limit.
func (s *selection) rows(cfg *config.Config) iter.Seq[fabric.Part] {
	return func(yield func(fabric.Part) bool) {
		for i := range cfg.Connections {
			c := &cfg.Connections[i]
			if !s.matchesName(c.Name) {
				continue
			}
			for _, part := range s.narrow(c) {
				size := part.Len
				if s.Members {
					size = 1
				}
				for offset := part.Offset; offset < part.Offset+part.Len; offset += size {
					if !yield(fabric.Part{Connection: c, Offset: offset, Len: size}) {
						return
					}
				}
			}
		}
	}
}

func (s *selection) matchesName(name string) bool {
	// A name may hold slashes, which * would not cross.
	flat := func(text string) string { return strings.ReplaceAll(text, "/", "\x00") }
	return len(s.Names) == 0 || slices.ContainsFunc(s.Names, func(pattern string) bool {
		matched, _ := path.Match(flat(pattern), flat(name)) // a bad pattern can still be a name
		return matched || pattern == name
	})
}

func (s *selection) touches(end config.End) bool { return s.overlaps(end.Span) }

// overlaps reports whether At has any cell in common with a span.
func (s *selection) overlaps(span config.Span) bool {
	if s.At != "" && span.Port != s.span.Port || !s.anyVPI && span.VPI != s.span.VPI {
		return false
	}
	return s.span.IsPath() || span.IsPath() || max(span.VCI, s.span.VCI) <= min(span.LastVCI, s.span.LastVCI)
}

// narrow returns the parts of c that touch At. There are two if both ends of a
// range do, at different members.
func (s *selection) narrow(c *config.Connection) (parts []fabric.Part) {
	if c.IsMultipoint() {
		if s.touches(c.Ends[config.AToB]) || slices.ContainsFunc(c.Leaves, s.touches) {
			return []fabric.Part{fabric.Whole(c)}
		}
		return nil
	}
	for _, end := range c.Ends {
		switch {
		case !s.touches(end):
		case s.span.IsPath() || end.IsPath():
			return []fabric.Part{fabric.Whole(c)}
		default:
			first, last := max(end.VCI, s.span.VCI), min(end.LastVCI, s.span.LastVCI)
			parts = append(parts, fabric.Part{Connection: c, Offset: int(first - end.VCI), Len: int(last-first) + 1})
		}
	}
	slices.SortFunc(parts, func(a, b fabric.Part) int { return a.Offset - b.Offset })
	if len(parts) == 2 && parts[1].Offset <= parts[0].Offset+parts[0].Len {
		parts[0].Len = max(parts[0].Len, parts[1].Offset+parts[1].Len-parts[0].Offset)
		return parts[:1]
	}
	return parts
}
