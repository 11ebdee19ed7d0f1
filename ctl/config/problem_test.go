package config

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
)

func wantOneProblem(t *testing.T, err error, prefix string) {
	t.Helper()
	if problems, ok := errors.AsType[*Problems](err); !ok || problems.Count() != 1 || !strings.HasPrefix(err.Error(), prefix) {
		t.Errorf("got\n%v\nwant only\n%s", err, prefix)
	}
}

func TestEachMistakeIsOneProblem(t *testing.T) {
	contract := func(keys string) string { return "contracts:\n  c: {" + keys + "}" }
	connection := func(keys string) string { return twoPorts + "connections:\n  c: {" + keys + "}" }
	port := func(old, replacement string) string { return strings.Replace(twoPorts, old, replacement, 1) }
	for _, test := range [][2]string{
		{"", `f:1:1: the file is empty`},
		{"- ports", `f:1:1: the value must be a mapping`},
		{"conections:", `f:1:1: unknown key "conections"; did you mean "connections"?`},
		{"ports:\nPorts:", `f:2:1: ports is given twice`},
		{"ports:\n---\nnode:", `f:3:1: a second YAML document`},
		{"node:\n\tname: a", `f:2:2: not valid YAML: this line is indented with a tab`},
		{"```yaml\nnode:\n```", "f:1:1: not valid YAML: this line is a Markdown code fence"},
		{"#\nnode:\n  name: a\n  socket: /s\n metrics: off\nports:", `f:5:2: not valid YAML: did not find expected key`},
		{"node:\n  name: a\n  socket: *s\nports:", `f:3:3: not valid YAML: unknown anchor 's'`},
		{"# é\nnode: {name: \xe9}", `f:2:14: byte 0xe9 is not UTF-8`},
		{"node: {name: a.b}", `f:1:14: node: name "a.b" must be up to 63 letters`},
		{"node:\n  name:", `f:2:8: node: name has no value`},
		{"node: {name: [a]}", `f:1:14: node: name takes a single value`},
		{"node: {point_code: 8-0-0}", `f:1:20: node: point_code "8-0-0" is not a point code`},
		{"node: {metrics: 9453}", `f:1:17: node: metrics "9453" is not an address and a port`},
		{"node: {socket: “/s”}", `f:1:16: node: socket "“/s”" holds typographic quotes`},
		{`ports: {"\e[2J": {}}`, `f:1:9: port name "\x1b[2J" holds a character that cannot be printed`},
		{"ports: {p: {rate: e1}}", `f:1:12: port "p": pseudowire is missing`},
		{port("east", "west"), `f:3:3: port "west": defined twice, first at line 2`},
		{port("100", "15"), `f:2:50: port "west": in_label "15" is out of range; use 16 to 1048575`},
		{port("100", "0x64"), `f:2:50: port "west": in_label "0x64" is not a whole decimal number`},
		{port("in_label", "in-label"), `f:2:40: port "west": unknown key "in-label"; did you mean "in_label"?`},
		{port("02:00:00", "020:0:00"), `f:2:81: port "west": peer_mac "020:0:00:00:00:02" is not an Ethernet address`},
		{port("eth2, in_label: 101", "eth1, in_label: 100"), `f:3:3: port "east": in_label 100 on eth1 belongs to port "west" (line 2)`},
		{contract("category: rt-vbr, pcr: 10Mbit/s, scr: 12Mbit/s, mbs: 1"), `f:2:45: contract "c": scr 12Mbit/s is above pcr 10Mbit/s`},
		{contract("category: rt-vbr, pcr: 9, scr: 3"), `f:2:6: contract "c": mbs is missing`},
		{contract("category: vbr, pcr: 9"), `f:2:17: contract "c": category "vbr" is ambiguous; use rt-vbr or nrt-vbr`},
		{contract("category: cbr, pcr: 16777216"), `f:2:27: contract "c": pcr "16777216" is out of range; use 1 to 16777215`},
		{contract("category: cbr, pcr: 5,000"), `f:2:29: contract "c": unknown key "000"; a comma ends a value`},
		{contract("category: cbr, pcr:5"), `f:2:22: contract "c": unknown key "pcr:5"; write "key: value"`},
		{contract("category: cbr, pcr: 9, scr: 3"), `f:2:35: contract "c": scr has no meaning for cbr.1`},
		{contract("category: cbr, pcr: 9, tagging: true"), `f:2:39: contract "c": cbr.1 never tags`},
		{contract("category: cbr, pcr: 9, conformance: vbr.1"), `f:2:43: contract "c": conformance vbr.1 is not for cbr`},
		{contract("category: ubr, pcr: 9, conformance: ubr.2, tagging: no"), `f:2:59: contract "c": tagging: false contradicts conformance ubr.2`},
		{connection("a: west/1"), `f:5:6: connection "c": b is missing`},
		{connection("a: wset/1, b: east/1"), `f:5:10: connection "c": unknown port "wset"; did you mean "west"?`},
		{connection("a: west/1, b: east/1, contract: gold"), `f:5:39: connection "c": unknown contract "gold"; none is defined`},
		{connection("a: west/4096, b: east/1"), `f:5:10: connection "c": a "west/4096" has a VPI that is out of range; use 0 to 4095`},
		{connection("a: west/1/0, b: east/1/32"), `f:5:10: connection "c": a "west/1/0" has a VCI that is out of range; use 1 to 65535`},
		{connection("a: west/1/40-32, b: east/1/32"), `f:5:10: connection "c": a "west/1/40-32" has a range that runs backwards`},
		{connection("a: west/1, b: east/1/32"), `f:5:21: connection "c": "west/1" and "east/1/32" join a VP to a VC`},
		{connection("a: west/1/32-33, b: east/1/32"), `f:5:27: connection "c": a has 2 VCIs and b has 1`},
		{"include: gone\nconnections: {c: {a: west/1, b: east/1}}", `f:1:10: include "gone": no such file`},
		{"include: /dev/null", `f:1:10: include "/dev/null": this is not a regular file`},
	} {
		_, err := loadFiles(t, "f", test[0])
		wantOneProblem(t, err, test[1])
	}
}

func TestProblemsAcrossFiles(t *testing.T) {
	_, err := loadFiles(t, "a", "include: b", "b", "include: c", "c", "\ninclude: b")
	wantOneProblem(t, err, `c:2:10: include loop: "b" includes "c" includes "b"`)
	_, err = loadFiles(t, "a", "include: b\nnode: {name: a}", "b", "node: {name: b}")
	wantOneProblem(t, err, `b:1:7: node: defined twice, first at a:2`)
}

func TestProblemsAreBounded(t *testing.T) {
	text := twoPorts + "connections:\n"
	for i := range 250 {
		text += fmt.Sprintf("  c%d: {a: north/1, b: east/1}\n", i)
	}
	_, err := loadFiles(t, "f", text)
	if lines := strings.Split(fmt.Sprint(err), "\n"); len(lines) != maxProblems+1 || lines[maxProblems] != "and 150 more" {
		t.Errorf("got %d lines, ending in %q", len(lines), lines[len(lines)-1])
	}
}

func TestLimits(t *testing.T) {
	laughs, ranges := "x-0: &0 [a, a, a, a, a, a, a, a, a]\n", twoPorts+"connections:\n"
	for i := range 33 {
		laughs += fmt.Sprintf("x-%d: &%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*%d,", i), 9))
		ranges += fmt.Sprintf("  c%d: {a: west/%[1]d/32-65535, b: east/%[1]d/32-65535}\n", i)
	}
	for text, want := range map[string]string{
		laughs: "f:8:10: aliases stand for more than 10000000 values",
		ranges: "f:27:3: there are more than 1500000 connections",
		"x-a: [" + strings.Repeat("1,", maxSeparators):           "f: the file has more than 8000000 values",
		"include: [" + strings.Repeat("'*',", maxIncludes) + "]": "f:1:20011: there are more than 10000 includes",
		"x-a: &a [*a]": "f:1:10: the alias *a must come after the whole value",
		"x-a: " + strings.Repeat("[", 40) + strings.Repeat("]", 40): "f:1:37: values nest more than 32 deep",
		"x-a: " + strings.Repeat("[", 20_000):                       "f:1:1: not valid YAML: values nest more than 32 deep",
		"x-a: " + strings.Repeat("a", maxScalarSize+1):              "f:1:6: this value is longer than 4096 bytes",
	} {
		_, err := loadFiles(t, "f", text)
		wantOneProblem(t, err, want)
	}

	var chain []string
	for i := range 20 {
		chain = append(chain, fmt.Sprint("f", i), fmt.Sprint("include: f", i+1))
	}
	_, err := loadFiles(t, chain...)
	wantOneProblem(t, err, `f16:1:10: include "f17": includes nest more than 16 deep`)

	if err := os.Truncate("f0", maxFileSize+1); err != nil {
		t.Fatal(err)
	}
	_, err = Load("f0")
	wantOneProblem(t, err, "f0: the file is larger than 64 MiB")
}
