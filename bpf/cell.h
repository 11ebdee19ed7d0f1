/* The cell header (I.361 2.3), as a number in host order, and its checksums. */
#pragma once

#include "pools.h"

#define HEADER_SIZE 4
#define PAYLOAD_SIZE 48
#define CELL_SIZE 52 /* a pseudowire leaves out the HEC */

#define CLP 0x1
#define PT_END_OF_FRAME 0x2
#define PT_EFCI 0x4
#define PT_NOT_USER 0x8
#define PT_MASK 0xe
#define PT_F5_SEGMENT 0x8
#define PT_F5_END_TO_END 0xa

#define VCI_SHIFT 4
#define VPI_SHIFT 20
#define VCI_F4_SEGMENT 3
#define VCI_F4_END_TO_END 4
#define VCI_PATH_RM 6

INLINE u32 vpi_of(u32 header)
{
	return header >> VPI_SHIFT;
}

INLINE u32 vci_of(u32 header)
{
	return header >> VCI_SHIFT & 0xffff;
}

/* True only of cells that are user cells both to a path and to a channel. */
INLINE bool is_plain(u32 header)
{
	return !(header & PT_NOT_USER) && vci_of(header) > VCI_PATH_RM;
}

/* To a path, the OAM and RM cells of its channels are user cells. */
INLINE bool is_user_cell(u32 header, bool of_path)
{
	u32 vci = vci_of(header);

	if (of_path)
		return vci != VCI_F4_SEGMENT && vci != VCI_F4_END_TO_END && vci != VCI_PATH_RM;
	return !(header & PT_NOT_USER);
}

INLINE u32 is_odd(u8 octet)
{
	return 0x6996 >> ((octet ^ octet >> 4) & 15) & 1;
}

/* I.432.1 7.3.2.2 */
INLINE u8 hec_of(u32 header)
{
	u8 crc = 0;

#pragma unroll
	for (int shift = 24; shift >= 0; shift -= 8)
		crc = ROOT->hec[crc ^ (u8)(header >> shift)];
	return crc ^ 0x55;
}

/* The payload modulo the polynomial of I.610 10.1: 0 if its CRC-10 is right,
 * and the CRC-10 if that field is 0.
 */
__noinline u32 crc10_of(enum which_payload which)
{
	u8 *octets = (u8 *)&this_cpu()->payloads[WITHIN(which, 2)];
	u32 crc = 0;

	for (int i = 0; i < PAYLOAD_SIZE; i++)
		crc = ROOT->crc10[WITHIN(crc >> 2, 256)] ^ (crc & 3) << 8 ^ octets[i];
	return crc;
}

INLINE void seal_made_cell(struct scratch *scratch)
{
	u16 *trailer = (u16 *)&scratch->payloads[MADE] + PAYLOAD_SIZE / 2 - 1;

	*trailer &= bpf_htons(0xfc00);
	u16 crc = crc10_of(MADE);
	*trailer |= bpf_htons(crc);
}
