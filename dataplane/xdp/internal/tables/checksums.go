package tables

import (
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

// What root.aal1_checks says of a header: see bpf/aal1.h.
const (
	headerCorrected = 0x10
	headerInvalid   = 0x20
)

// writeChecksumTables spares the programs any loop over bits.
func writeChecksumTables(root *bpfRoot) {
	for i := range 256 {
		octet := byte(i)
		root.Crc10[i] = cell.CRC10([]byte{octet}, 8)
		root.Hec[i] = cell.HEC([]byte{octet}) ^ cell.HEC(nil)
		root.Aal2Hec[0][i] = aal.PacketHEC(uint32(i) << 11)
		root.Aal2Hec[1][i] = aal.PacketHEC(uint32(i) << 3)
		root.Aal2Hec[2][i] = aal.PacketHEC(uint32(i>>5)) ^ octet&0x1f
		root.Aal1Checks[i] = headerInvalid
	}
	for i := range root.Aal2Starts {
		root.Aal2Starts[i] = aal.StartField(i/2, uint8(i%2))
	}
	for number := range byte(16) {
		header := aal.Sequence{CSI: number >= 8, Count: number % 8}.Header()
		root.Aal1Headers[number] = header
		root.Aal1Checks[header] = number
		for bit := range 8 {
			root.Aal1Checks[header^1<<bit] = number | headerCorrected
		}
	}
}
