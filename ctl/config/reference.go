package config

import (
	"iter"
	"slices"
)

// reference is a name that one entry uses, to be looked up once every file is read.
type reference struct {
	at         Position
	user, used subject
}

// readReference reads the name of something of a kind.
func readReference(v value, kind string, name *string, parse func(string) (string, error)) bool {
	if !read(v, name, parse) {
		return false
	}
	v.refer(kind, *name)
	return true
}

func (v value) refer(kind, name string) {
	v.loader.references = append(v.loader.references, reference{v.position(), v.subject, subject{kind, name}})
}

// readReferences reads one name, or a list of at least one.
func readReferences(list value, kind string) (names []string) {
	if list.given() && len(list.items()) == 0 {
		list.errorf("names no %s; give at least one", kind)
	}
	for _, item := range list.items() {
		var name string
		switch {
		case !readReference(item, kind, &name, parseName):
		case slices.Contains(names, name):
			item.errorf("%s %q is named twice; keep one", kind, name)
		default:
			names = append(names, name)
		}
	}
	return names
}

func (l *loader) namesOf(kind string) (names []string) {
	for s := range l.declared {
		if s.kind == kind {
			names = append(names, s.name)
		}
	}
	return names
}

func (l *loader) reportUnknown(at Position, user, unknown subject, known iter.Seq[string]) {
	switch {
	case l.incomplete:
	case l.problems.full():
		l.problems.Omitted++
	default:
		l.problems.Addf(at, "%sunknown %s %.80q; %s", user.prefix(), unknown.kind, unknown.name, suggest(unknown.name, known))
	}
}
