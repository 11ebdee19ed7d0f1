/* From a frame to its port, and from a cell header to its flow. */
#pragma once

#include "cell.h"

#define ETHERNET_SIZE 14
#define VLAN_SIZE 4
#define LABEL_SIZE 4
#define CONTROL_WORD_SIZE 4
#define ETHERTYPE_IPV4 0x0800
#define ETHERTYPE_VLAN 0x8100
#define ETHERTYPE_MPLS 0x8847
#define VLAN_ID 0xfff
#define BOTTOM_OF_STACK 0x100
#define GOLDEN_RATIO 0x9e3779b97f4a7c15ULL

/* The bottom-of-stack bit is in the key, so a label with more below it is not ours. */
INLINE u64 pseudowire_key(u32 vlan, u32 label_entry)
{
	return (u64)vlan << 32 | (label_entry & (0xfffff000 | BOTTOM_OF_STACK));
}

INLINE u64 udp_key(u32 address, u16 port)
{
	return 1ULL << 63 | (u64)port << 32 | address;
}

/* Two addresses fill the key, so a bit of the interface tells it from the others. */
#define MEDIA_INTERFACE (1U << 31)

INLINE u64 media_key(u32 remote, u32 local)
{
	return (u64)remote << 32 | local;
}

/* Returns the port's ref with its arrival flags, or 0. */
INLINE u32 find_port(u32 ifindex, u64 key)
{
	u32 seeded = SHARED(ROOT->arrivals);
	struct arrivals *table = AT(arrivals, seeded);
	u64 multiplier = GOLDEN_RATIO * (2 * (seeded % sizeof(*table)) + 1);
	u32 home = (key + ((u64)ifindex << 44)) * multiplier >> (64 - ARRIVAL_BITS);

#pragma nounroll
	for (int i = 0; i < ARRIVAL_PROBES; i++) {
		struct arrival *slot = &table->slots[WITHIN(home + i, 1 << ARRIVAL_BITS)];

		if (likely(slot->key == key && slot->ifindex == ifindex))
			return slot->port;
		if (!slot->port)
			break;
	}
	return 0;
}

/* A first nibble other than 0 marks the associated channel, not cells (RFC 4385 3). */
INLINE bool carries_cells(u8 control_word_first_octet)
{
	return control_word_first_octet >> 4 == 0;
}

INLINE ref find_flow(struct path_table *index, u32 header)
{
	ref path = SHARED(index->paths[vpi_of(header)]);

	if (path & IS_PATH)
		return path - IS_PATH;

	ref page = SHARED(AT(index_page, path)->next[vci_of(header) >> 8]);

	return SHARED(AT(index_page, page)->next[vci_of(header) & 0xff]);
}
