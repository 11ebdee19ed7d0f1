package tables

import (
	"math/bits"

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
		root.Aal2Hec[0][i] = remainder(uint32(i)<<11, 0b100101)
		root.Aal2Hec[1][i] = remainder(uint32(i)<<3, 0b100101)
		root.Aal2Hec[2][i] = remainder(uint32(i), 0b100101)
		root.Aal1Checks[i] = headerInvalid
	}
	for number := range byte(16) {
		header := number<<4 | remainder(uint32(number), 0b1011)<<1
		header |= byte(bits.OnesCount8(header) & 1)
		root.Aal1Headers[number] = header
		root.Aal1Checks[header] = number
		for bit := range 8 {
			root.Aal1Checks[header^1<<bit] = number | headerCorrected
		}
	}
}

// remainder is the CRC of a few bits (I.363.1 2.4.2.2, I.363.2 9.1).
func remainder(value, polynomial uint32) byte {
	width := bits.Len32(polynomial) - 1
	for value <<= width; bits.Len32(value) > width; {
		value ^= polynomial << (bits.Len32(value) - 1 - width)
	}
	return byte(value)
}
