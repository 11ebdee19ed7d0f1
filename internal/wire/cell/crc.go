package cell

// HEC is the header error control of I.432.1 7.3.2.2.
func HEC(header []byte) byte {
	return byte(crc(header, 8*len(header), 8, 0x07, 0)) ^ 0x55
}

// CRC10 is the checksum of I.610 10.1 over the first bits of data.
func CRC10(data []byte, bits int) uint16 {
	return uint16(crc(data, bits, 10, 0x233, 0))
}

// CRC32 is the checksum of AAL5 (I.363.5 9.2.1.2), which unlike Ethernet's is not reflected.
func CRC32(data []byte) uint32 {
	return ^crc(data, 8*len(data), 32, 0x04c11db7, 0xffffffff)
}

func crc(data []byte, bits, width int, polynomial, remainder uint32) uint32 {
	for i := range bits {
		in := uint32(data[i/8]) >> (7 - i%8) & 1
		out := remainder >> (width - 1) & 1
		remainder = remainder<<1 ^ polynomial*(in^out)
	}
	return remainder & (0xffffffff >> (32 - width))
}
