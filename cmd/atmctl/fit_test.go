package main

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"atmswitch/internal/fit"
	"atmswitch/internal/wire/capture"
	"atmswitch/internal/wire/cell"
)

func writeTemp(t *testing.T, name string, contents []byte) string {
	file := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(file, contents, 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

// burstyCapture has cells of 1/32 received at 0, 1, 2 and 30 ms, and the first of them sent.
func burstyCapture(t *testing.T) []byte {
	var file bytes.Buffer
	w, err := capture.NewCellWriter(&file)
	for _, c := range []struct{ place, ms int }{{0, 0}, {1, 0}, {0, 1}, {0, 2}, {0, 30}} {
		err = errors.Join(err, w.Write(time.UnixMilli(int64(c.ms)), uint8(c.place), cell.Cell{VPI: 1, VCI: 32}.AppendBare(nil)))
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestFitPrintsContractsThatLoad(t *testing.T) {
	file := writeTemp(t, "cells.pcap", burstyCapture(t))
	atmctl(t, "fit", file, "--cdvt", "0").want(t, 0, `contracts:
# 1/32 from erf=0: 4 cells in 30ms, 100 cells/s on average
vcc-1-32: {category: nrt-vbr, conformance: vbr.1, pcr: 1000, scr: 36, mbs: 3, cdvt: 0s}
# 1/32 from erf=1: 1 cell
vcc-1-32.2: {category: nrt-vbr, conformance: vbr.1, pcr: 1, scr: 1, mbs: 1, cdvt: 0s}
`, "")
	atmctl(t, "fit", file, "--vpc", "--at", "1", "--category", "cbr", "--pcr", "212kbit/s").want(t, 0, "vpc-1: {category: cbr, conformance: cbr.1, pcr: 500, cdvt: 2ms}", "")
	atmctl(t, "fit", file, "--pcr", "10", "--cdvt", "1us").want(t, 2, "nothing passes with the pinned values", "for 1 connection, no contract")

	var printed strings.Builder
	run(t.Context(), &env{stdin: bytes.NewReader(burstyCapture(t)), stdout: &printed, getenv: func(string) string { return "" }}, []string{"fit", "-"})
	atmctl(t, "fit", file, "--config", writeTemp(t, "fitted.yaml", []byte(printed.String())), "--contract", "vcc-1-32").want(t, 0, "1/32 4 4 0 0 0 0 - erf=0", "")

	rows := decodeJSON[struct{ Connections []advisedConnection }](t, atmctl(t, "fit", file, "--json", "--from", "erf=0", "--cdvt", "0").stdout).Connections
	if len(rows) != 1 || rows[0].Cells != 4 || rows[0].VCI != 32 || rows[0].Contract.MBS != 3 {
		t.Errorf("got %+v", rows)
	}
}

func TestFitJudgesCells(t *testing.T) {
	whole := burstyCapture(t)
	file := writeTemp(t, "cells.pcap", whole)
	const tight = "{category: rt-vbr, tagging: true, pcr: 500, scr: 100, mbs: 1, cdvt: 0}"
	atmctl(t, "fit", file, "--contract", tight).want(t, 2, `CELL PACKET TIME (UTC) AT CLP ACTION BUCKET EARLY BY FROM
3 3 00:00:00.001000000 1/32 0 discard pcr 1ms erf=0
4 4 00:00:00.002000000 1/32 0 tag scr 8ms erf=0

AT CELLS PASSED TAGGED DISCARDED OVER PCR OVER SCR EARLIEST FROM
1/32 4 2 1 1 1 1 8ms erf=0
1/32 1 1 0 0 0 0 - erf=1
`, "of 5 cells, the contract would tag 1 and discard 1")
	atmctl(t, "fit", file, "--contract", "{category: ubr, tagging: true, pcr: 1000}").want(t, 2, "1/32 0 tag - - erf=0", "would tag 5")

	type judged struct {
		Cells       []judgedCell
		Connections []fit.Tally
	}
	all := decodeJSON[judged](t, atmctl(t, "fit", file, "--contract", tight, "--json").stdout)
	brief := decodeJSON[judged](t, atmctl(t, "fit", file, "--contract", tight, "--json", "--summary").stdout)
	if len(all.Cells) != 2 || all.Cells[1].Early != 8*time.Millisecond || len(brief.Cells) != 0 || brief.Connections[0].Tagged != 1 {
		t.Errorf("got %+v and %+v", all, brief)
	}
	cut := atmctl(t, "fit", writeTemp(t, "cut.pcap", whole[:len(whole)-1]), "--contract", tight, "--json")
	if cut.want(t, 1, "cells", "cut short after packet 4"); len(decodeJSON[judged](t, cut.stdout).Cells) != 2 {
		t.Errorf("of a cut file: %s", cut.stdout)
	}
}

func TestFitWarnsAndRefuses(t *testing.T) {
	whole := burstyCapture(t)
	twice := writeTemp(t, "twice.pcap", append(whole, whole[capture.CellFileHeaderSize:]...))
	atmctl(t, "fit", twice).want(t, 0, "vcc-1-32", "warning: time runs backwards at 3 cells, by up to 30ms")
	atmctl(t, "fit", "main.go").want(t, 1, "", "main.go: not a pcap, pcapng or ERF file")
	for args, want := range map[string]string{
		"--pcr|10M":                    "is ambiguous",
		"--pcr|5|--scr|6":              "scr 6 is above pcr 5",
		"--category|cbr|--mbs|3":       "mbs has no meaning for cbr.1",
		"--at|west/1/32":               "a capture names no ports",
		"--at|1/32|--vpc":              "a VPI alone",
		"--at|2":                       "none of the file's cells",
		"--in-packing|0":               "1 to 255",
		"--summary":                    "--summary needs --contract",
		"--contract|voice|--cdvt|1ms":  "--cdvt is for finding a contract",
		"--contract|category: cbr":     "in braces",
		"--contract|{category: cbr}":   "pcr is missing",
		"--contract|{category: cbr":    "not valid YAML",
		"--contract|{<<: &a {<<: *a}}": "must come after",
		"--contract|vioce|--config|../../configs/edge.yaml": `has no contract "vioce"`,
	} {
		atmctl(t, append([]string{"fit", twice}, strings.Split(args, "|")...)...).want(t, 1, "", want)
	}
}
