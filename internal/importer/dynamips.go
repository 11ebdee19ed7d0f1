package importer

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"atmswitch/hal"
)

var (
	dynamipsComment = regexp.MustCompile(`(#|^\s*(;|//)).*`)
	hostForm        = regexp.MustCompile(`^(\d{1,3}(\.\d{1,3}){3}|[\w.-]*[A-Za-z][\w.-]*)$`)
	loopbackHost    = regexp.MustCompile(`(?i)^(localhost|127(\.\d+){3})$`)
)

func splitColons(line string) []string {
	fields := strings.Split(line, ":")
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	return fields
}

// readDynamips reads the interfaces first, so that lines may come in any order.
func readDynamips(d *draft, text string) error {
	ports, locals := map[string]string{}, map[uint64]bool{} // our names by the file's, and the UDP ports in use
	d.eachLine(text, dynamipsComment, func(_ int, line string) error {
		if fields := splitColons(line); strings.EqualFold(fields[0], "IF") {
			return d.readInterface(fields[1:], ports, locals)
		}
		return nil
	})
	d.eachLine(text, dynamipsComment, func(at int, line string) error {
		fields := splitColons(line)
		switch kind, fields := strings.ToUpper(fields[0]), fields[1:]; {
		case kind == "IF":
			return nil
		case kind == "VP" && len(fields) == 4, kind == "VC" && len(fields) == 6:
			a, errA := dynamipsEnd(fields[:len(fields)/2], ports)
			b, errB := dynamipsEnd(fields[len(fields)/2:], ports)
			if err := cmp.Or(errA, errB); err != nil {
				return err
			}
			return d.join(&connection{line: at, a: a, b: []hal.Endpoint{b}, oneWay: true})
		}
		return errors.New("expected an IF line, VP:if:vpi:if:vpi or VC:if:vpi:vci:if:vpi:vci")
	})
	for _, c := range d.connections {
		if c.oneWay {
			d.notef(c.line, "no line leads back from %v to %v, so the connection has one_way: true", c.b[0], c.a)
		}
	}
	return nil
}

func (d *draft) readInterface(fields []string, ports map[string]string, locals map[uint64]bool) error {
	if len(fields) != 5 || fields[0] == "" || !strings.EqualFold(fields[1], "udp") {
		return errors.New("only IF:name:udp:local port:IPv4 host:remote port has a counterpart")
	}
	name, host, bind := plainName(fields[0]), fields[3], "0.0.0.0"
	local, errLocal := number("local port", fields[2], 1, math.MaxUint16)
	remote, errRemote := number("remote port", fields[4], 1, math.MaxUint16)
	if loopbackHost.MatchString(host) {
		bind = "127.0.0.1"
	}
	switch err := cmp.Or(errLocal, errRemote); {
	case err != nil:
		return err
	case !hostForm.MatchString(host):
		return fmt.Errorf("%.80q is no IPv4 address or host name", host)
	case d.portNamed[name] != nil:
		return fmt.Errorf("an earlier interface has the name %s", name)
	case locals[local]:
		return fmt.Errorf("an earlier interface has local port %d", local)
	}
	ports[fields[0]], locals[local] = name, true
	d.addPort(&port{name: name, local: fmt.Sprintf("%s:%d", bind, local), remote: fmt.Sprintf("%s:%d", host, remote)})
	return nil
}

func dynamipsEnd(fields []string, ports map[string]string) (hal.Endpoint, error) {
	name, known := ports[fields[0]]
	if !known {
		return hal.Endpoint{}, fmt.Errorf("there is no UDP interface %.80q", fields[0])
	}
	return endpoint(name, fields[1:])
}
