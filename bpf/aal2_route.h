/* Where a whole AAL2 packet goes: to the list for its next path, or to RTP. */
#pragma once

#include "aal2_send.h"
#include "to_ip.h"

/* A reserved CID leads to the path's own state. */
INLINE struct aal2_channel *channel_of(struct aal2_path *path, u64 cid)
{
	return (struct aal2_channel *)path + cid;
}

INLINE bool is_switched(u32 route)
{
	return (u8)route >= FIRST_CID;
}

INLINE bool within_rate(struct aal2_channel *channel, u32 octets, u64 now)
{
	u32 rate = SHARED(channel->rate);

	if (!rate)
		return true;

	s64 early = channel->theoretical_arrival - now;

	if (early > (s64)channel->tolerance)
		return false;
	channel->theoretical_arrival = now + (early > 0 ? early : 0) + octets * 8 * SECOND / rate;
	return true;
}

INLINE bool is_too_long(u32 octets, ref sender)
{
	return octets > SHORTEST_LIMIT && octets > AT(aal2_sender, sender)->longest_packet;
}

INLINE void count_packet(struct aal2_channel *channel, u64 octets)
{
	channel->packets++;
	channel->octets += octets;
}

/* This and deliver_packet take next_packet, which is whole and has a sound header.
 * This one does nothing, and reports so, unless the packet is simply to be switched.
 */
INLINE bool switch_short_packet(struct scratch *scratch, struct routed_packet *packet, struct aal2_path *path, u64 size, u64 now)
{
	u64 cid = packet->octets[0], octets = size - AAL2_HEADER_SIZE;
	struct aal2_channel *channel = channel_of(path, cid);
	u32 route = SHARED(channel->route);

	if (octets > SHORTEST_LIMIT || cid < FIRST_CID || !is_switched(route) || !within_rate(channel, octets, now))
		return false;
	count_packet(channel, octets);
	list_packet(scratch, packet, cid, route, size);
	return true;
}

__noinline int deliver_packet(struct aal2_path *path, u32 size, ref path_ref, u64 now)
{
	if (!path)
		return 0;

	struct scratch *scratch = this_cpu();
	struct routed_packet *packet = next_packet(scratch);
	u32 cid = packet->octets[0], octets = size - AAL2_HEADER_SIZE;
	struct aal2_channel *channel = channel_of(path, WITHIN(cid, 256));
	u32 route = SHARED(channel->route);
	bool passed;

	if (is_too_long(octets, sender_of_path(path_ref))) {
		path->errors[AAL2_TOO_LONG]++;
		path->damage++;
		return 0;
	}
	if (cid < FIRST_CID || !route) {
		path->errors[AAL2_UNKNOWN_CID]++;
		return 0;
	}
	if (is_switched(route)) {
		passed = !is_too_long(octets, route) && within_rate(channel, octets, now);
		if (passed)
			list_packet(scratch, packet, cid, route, size);
	} else {
		passed = voice_to_rtp(route, packet->octets, path->damage, now);
	}
	if (passed)
		count_packet(channel, octets);
	else
		channel->discarded++;
	return 0;
}
