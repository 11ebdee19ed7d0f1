package importer

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"atmswitch/hal"
)

var (
	// A pasted session has prompts as well as comments.
	iosComment    = regexp.MustCompile(`^\s*[\w.-]+(\([\w-]+\))?#|(^|\s)[!#].*`)
	interfaceWord = regexp.MustCompile(`(?:^| )int(?:e|er|erf|erfa|erfac|erface)? `)
	atmInterface  = regexp.MustCompile(`^a(?:tm?)? ?(\d{1,4}) ?/ ?(\d{1,4}) ?/ ?(\d{1,4})(\.\d+)?(?: |$)`)
	modeChange    = regexp.MustCompile(`^(end|exit|conf\w* t\w*)$`)
	hostNameForm  = regexp.MustCompile(`^[A-Za-z0-9][\w-]{0,62}$`)
)

// lightStream is the state of reading one file.
type lightStream struct {
	*draft
	rows    map[uint64]row
	current *port // whose section this is
	tunnel  bool  // the section is a subinterface's
}

// readLightStream reads the traffic table first, so that a row may follow its use.
func readLightStream(d *draft, text string) error {
	l := lightStream{draft: d, rows: maps.Clone(builtInRows)}
	isRow := func(line string) bool { return strings.HasPrefix(strings.ToLower(line), "atm conn") }
	d.eachLine(text, iosComment, func(at int, line string) error {
		if isRow(line) {
			return l.readRow(at, strings.Fields(strings.ToLower(line))[2:])
		}
		return nil
	})
	d.eachLine(text, iosComment, func(at int, line string) error {
		if isRow(line) {
			return nil
		}
		return l.readCommand(at, line)
	})
	return nil
}

func (l *lightStream) readCommand(at int, line string) error {
	lower := strings.ToLower(line)
	_, argument, _ := strings.Cut(line, " ")
	words, inPort := strings.Fields(lower), l.current != nil && !l.tunnel
	switch section := interfaceWord.FindStringIndex(lower); {
	case section != nil && section[0] == 0:
		name, tunnel, _, err := cutInterface(lower[section[1]:])
		if l.current, l.tunnel = nil, tunnel; err == nil {
			l.current = l.standIn(at, name)
		}
		return err
	case modeChange.MatchString(lower):
	case words[0] == "hostname" && hostNameForm.MatchString(argument):
		l.node = argument
	case inPort && strings.HasPrefix(words[0], "desc"):
		l.current.comment = argument
	case inPort && (lower == "shutdown" || lower == "shut" || lower == "no shutdown" || lower == "no shut"):
		l.current.shutdown = words[0] != "no"
	case strings.HasPrefix(lower, "atm pvc "):
		return l.readConnection(at, lower[len("atm pvc "):], 2)
	case strings.HasPrefix(lower, "atm pvp "):
		return l.readConnection(at, lower[len("atm pvp "):], 1)
	default:
		return errors.New("it has no counterpart")
	}
	return nil
}

// cutInterface reads an interface's name. A subinterface is a path of its port,
// whose VPI each of its connections repeats.
func cutInterface(text string) (name string, tunnel bool, rest string, err error) {
	parts := atmInterface.FindStringSubmatch(text)
	if parts == nil {
		return "", false, "", errors.New("it needs a line card's ATM interface, such as ATM0/0/1")
	}
	var place [3]int
	for i := range place {
		place[i], _ = strconv.Atoi(parts[i+1]) // four digits at most
	}
	return fmt.Sprintf("atm%d-%d-%d", place[0], place[1], place[2]), parts[4] != "", text[len(parts[0]):], nil
}

// leg is one end of an atm pvc or atm pvp command.
type leg struct {
	hal.Endpoint
	options map[string]string
}

// readLeg reads some identifiers, and then options.
func (l *lightStream) readLeg(at int, port, text string, identifiers int) (leg, error) {
	words := strings.Fields(text)
	if len(words) < identifiers {
		return leg{}, errors.New("a VPI or VCI is missing")
	}
	e, err := endpoint(port, words[:identifiers])
	if err != nil {
		return leg{}, err
	}
	return leg{e, l.readOptions(at, words[identifiers:], "cast-type", "upc", "pd", "rx-cttr", "tx-cttr")}, nil
}

// readOptions reads keywords and their values, and notes all other words.
func (l *lightStream) readOptions(at int, words []string, known ...string) map[string]string {
	options := map[string]string{}
	var others []string
	for i := 0; i < len(words); i++ {
		if slices.Contains(known, words[i]) && i+1 < len(words) {
			options[words[i]] = words[i+1]
			i++
		} else {
			others = append(others, words[i])
		}
	}
	if others != nil {
		l.leaveOut(at, strings.Join(others, " "), errors.New("this part of the line has no counterpart"))
	}
	return options
}

func (l *lightStream) readConnection(at int, text string, identifiers int) error {
	halves := interfaceWord.Split(text, 2)
	if l.current == nil {
		return errors.New("it stands under no line card's ATM interface")
	}
	if len(halves) < 2 {
		return errors.New("it leads to no other interface; the VCCs of a tunnel need no VPC here")
	}
	farPort, _, rest, err := cutInterface(halves[1])
	if err != nil {
		return err
	}
	if strings.Contains(rest, "encap") {
		return errors.New("it ends in the switch's own processor")
	}
	a, errA := l.readLeg(at, l.current.name, halves[0], identifiers)
	b, errB := l.readLeg(at, farPort, rest, identifiers)
	inward, errIn := l.rowOf(cmp.Or(a.options["rx-cttr"], b.options["tx-cttr"]))
	outward, errOut := l.rowOf(cmp.Or(a.options["tx-cttr"], b.options["rx-cttr"]))
	if err := cmp.Or(errA, errB, errIn, errOut); err != nil {
		return err
	}
	l.standIn(at, farPort)
	discard := cmp.Or(a.options["pd"], b.options["pd"], "use-cttr")
	if a.options["cast-type"] == "p2mp-leaf" || b.options["cast-type"] == "p2mp-root" {
		a, b, inward, outward = b, a, outward, inward
	}
	c := &connection{line: at, a: a.Endpoint, b: []hal.Endpoint{b.Endpoint}}
	c.tree = a.options["cast-type"] == "p2mp-root" || b.options["cast-type"] == "p2mp-leaf"
	directions := []direction{{"a_to_b", inward, a.options["upc"]}, {"b_to_a", outward, b.options["upc"]}}
	if c.tree {
		directions = directions[:1]
	}
	c.keys = l.trafficKeys(at, directions)
	if !a.IsPath() && (discard == "on" || discard == "use-cttr" && (inward.packetDiscard || outward.packetDiscard)) {
		c.keys = append(c.keys, "frame_discard: true")
	}
	return l.join(c)
}
