package web

import (
	"net/url"
	"strconv"
	"strings"

	"atmswitch/ctl/api"
)

const (
	pageSize     = 50  // rows
	maxQueryText = 256 // octets; longer than any name
)

// query is the state of a page. What is not understood is taken as not given.
type query struct {
	Search string
	Order  string
	Only   string // a call's state, or a kind of alarm
	At     string
	ID     api.CallID
	Page   int // from 1
}

func parseQuery(values url.Values) query {
	text := func(name string) string {
		value := strings.TrimSpace(values.Get(name))
		return strings.Clone(strings.ToValidUTF8(value[:min(len(value), maxQueryText)], "\uFFFD"))
	}
	id, _ := strconv.ParseUint(values.Get("id"), 10, 64)
	page, _ := strconv.Atoi(values.Get("page"))
	return query{text("q"), text("order"), text("only"), text("at"), api.CallID(id), max(page, 1)}
}

// link is the relative URL of another page of the same list.
func (q query) link(page int) string {
	values := url.Values{"page": {strconv.Itoa(page)}}
	for name, value := range map[string]string{"q": q.Search, "order": q.Order, "only": q.Only} {
		if value != "" {
			values.Set(name, value)
		}
	}
	return "?" + values.Encode()
}

// pager says which rows of a list are shown. A link is empty if it would lead nowhere.
type pager struct {
	From, To, Total             int
	First, Previous, Next, Last string
}

// paginate returns the rows that q asks for, or the last if the list has shrunk.
func paginate[T any](all []T, q query) ([]T, pager) {
	last := max(1, (len(all)+pageSize-1)/pageSize)
	page := min(q.Page, last)
	p := pager{From: (page-1)*pageSize + 1, To: min(page*pageSize, len(all)), Total: len(all)}
	if page > 1 {
		p.First, p.Previous = q.link(1), q.link(page-1)
	}
	if page < last {
		p.Next, p.Last = q.link(page+1), q.link(last)
	}
	return all[p.From-1 : p.To], p
}

// list is one page of rows.
type list[T any] struct {
	Rows  []T
	Pager pager
}

func listOf[T any](all []T, q query) list[T] {
	rows, pager := paginate(all, q)
	return list[T]{rows, pager}
}

// containsAny reports whether the search is part of any text, in any case.
func (q query) containsAny(texts ...string) bool {
	search := strings.ToLower(q.Search)
	for _, text := range texts {
		if strings.Contains(strings.ToLower(text), search) {
			return true
		}
	}
	return false
}
