/* The fields of AAL2 (I.363.2 9), and a CPU's list of packets between their receiver and their sender. */
#pragma once

#include "bearers.h"

#define AAL2_HEADER_SIZE 3
#define AAL2_PAYLOAD_SIZE 47
#define SHORTEST_LIMIT 45 /* of a packet's payload, on any path */

/* The HEC covers CID, LI and UUI (I.363.2 9.1). This is 0 if it is right. */
INLINE u8 aal2_syndrome(const u8 *header)
{
	struct root *root = ROOT;

	return root->aal2_hec[0][header[0]] ^ root->aal2_hec[1][header[1]] ^ root->aal2_hec[2][header[2]];
}

INLINE u8 start_field(u32 offset, u32 sequence)
{
	return ROOT->aal2_starts[WITHIN(offset * 2 + sequence, 128)];
}

INLINE u32 aal2_packet_size(const u8 *header)
{
	return AAL2_HEADER_SIZE + (header[1] >> 2) + 1;
}

INLINE void copy_packet(u8 *to, const u8 *from, u32 size)
{
	copy_words(to, from, 6);
	if (unlikely(size > 48))
		copy_words(to + 48, from + 48, 3);
}

INLINE struct routed_packet *next_packet(struct scratch *scratch)
{
	return &scratch->packets[WITHIN(scratch->packet_count, PACKET_BATCH)];
}

/* Adds next_packet, whose HEC is right, to the list with its new CID. */
INLINE void list_packet(struct scratch *scratch, struct routed_packet *packet, u32 cid, u32 route, u32 size)
{
	packet->octets[2] ^= ROOT->aal2_hec[0][(u8)(cid ^ route)];
	packet->octets[0] = route;
	packet->route = route;
	packet->size = size;
	scratch->packet_count++;
}
