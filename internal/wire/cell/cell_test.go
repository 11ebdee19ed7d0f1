package cell_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

func unhex(t *testing.T, text string) []byte {
	octets, err := hex.DecodeString(text)
	if err != nil {
		t.Fatal(err)
	}
	return octets
}

func TestCatalogueCheckValues(t *testing.T) {
	digits := []byte("123456789")
	if got := fmt.Sprintf("%x %x %x", cell.HEC(digits), cell.CRC10(digits, 72), cell.CRC32(digits)); got != "a1 199 fc891918" {
		t.Errorf("HEC, CRC-10 and CRC-32 are %s", got)
	}
}

func TestHeaders(t *testing.T) {
	for want, c := range map[string]cell.Cell{
		"0000000055": {},
		"0000000152": {CLP: 1},
		"00000050e2": {VCI: 5},
		"00100200dd": {VPI: 1, VCI: 32},
		"0010020aeb": {VPI: 1, VCI: 32, PT: cell.F5EndToEnd},
	} {
		c.Payload[0], c.Payload[47] = 1, 2
		octets := c.Append(nil)
		if !bytes.Equal(octets[:5], unhex(t, want)) {
			t.Errorf("%s has the header %x, want %s", c, octets[:5], want)
		}
		if back, err := cell.Parse(octets); back != c || cell.FromBare([cell.BareSize]byte(c.AppendBare(nil))) != c {
			t.Errorf("%s came back as %s, %v", c, back, err)
		}
	}
}

func TestDamagedCellsAreRefused(t *testing.T) {
	sound := cell.Cell{VPI: hal.MaxVPI, VCI: 65535, PT: 7, CLP: 1}.Append(nil)
	damaged := [][]byte{nil, sound[:52], append(bytes.Clone(sound), 0)}
	for bit := range 40 {
		flipped := bytes.Clone(sound)
		flipped[bit/8] ^= 1 << (bit % 8)
		damaged = append(damaged, flipped)
	}
	for _, octets := range damaged {
		if c, err := cell.Parse(octets); err == nil {
			t.Errorf("%x was read as %s", octets, c)
		}
	}
}

func TestOAMCells(t *testing.T) {
	channel := hal.Endpoint{VPI: 1, VCI: 32}
	answer := cell.LoopbackFields{Tag: 1, Target: cell.EndPoint, Source: cell.EndPoint}
	for crc, c := range map[uint16]cell.Cell{
		0x3b9: cell.OAM(channel, hal.EndToEnd, cell.AIS, nil),
		0x0af: cell.OAM(channel, hal.Segment, cell.RDI, nil),
		0x387: cell.OAM(channel.Path(), hal.Segment, cell.ContinuityCheck, nil),
		0x393: cell.Probe(hal.Probe{From: channel}, 1, cell.EndPoint),
		0x16a: cell.OAM(channel, hal.EndToEnd, cell.Loopback, answer.Octets()),
	} {
		if got := binary.BigEndian.Uint16(c.Payload[46:]); got != crc || !cell.IsSealed(c) {
			t.Errorf("%s ends in %04x, want %04x", c, got, crc)
		}
		for bit := range 8 * cell.PayloadSize {
			damaged := c
			if damaged.Payload[bit/8] ^= 1 << (bit % 8); cell.IsSealed(damaged) {
				t.Errorf("%s is sealed with bit %d flipped", c, bit)
			}
		}
	}
}

func TestPublishedVectors(t *testing.T) {
	table, err := os.ReadFile("../../../../shared/data/vectors/checksums.tsv")
	if errors.Is(err, os.ErrNotExist) {
		t.Skip("the published vectors are not in ../shared")
	}
	if err != nil {
		t.Fatal(err)
	}
	checksums := map[string]func([]byte) string{
		"aal5_crc32": func(b []byte) string { return fmt.Sprintf("%08x", cell.CRC32(b[:len(b)-4])) },
		"oam_crc10":  func(b []byte) string { return fmt.Sprintf("%03x", cell.CRC10(b, 374)) },
		"crc10":      func(b []byte) string { return fmt.Sprintf("%03x", cell.CRC10(b, 8*len(b))) },
		"atm_hec":    func(b []byte) string { return fmt.Sprintf("%02x", cell.HEC(b)) },
	}
	tried := map[string]bool{}
	for line := range strings.Lines(string(table)) {
		if row := strings.Fields(line); len(row) == 4 && checksums[row[0]] != nil {
			tried[row[0]] = true
			if got := checksums[row[0]](unhex(t, row[2])); got != row[3] {
				t.Errorf("%s %s is %s, want %s", row[0], row[1], got, row[3])
			}
		}
	}
	if len(tried) != len(checksums) {
		t.Errorf("found vectors only for %v", tried)
	}
}
