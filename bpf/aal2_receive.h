/* The AAL2 receiver (I.363.2 10.2): a path's cells into packets, each sent on its way. */
#pragma once

#include "aal2_send.h"
#include "to_ip.h"

/* After an error only the packet in progress is lost: the next start field finds the next one. */
INLINE void give_up(struct aal2_path *path)
{
	if (path->have)
		path->errors[AAL2_REASSEMBLY]++;
	path->have = 0;
	path->clean = false;
	path->damage++;
}

INLINE void aal2_fault(struct aal2_path *path, enum aal2_error error)
{
	path->errors[error]++;
	give_up(path);
}

INLINE bool within_rate(struct aal2_channel *channel, u32 octets, u64 now)
{
	u32 rate = SHARED(channel->rate);
	s64 early = channel->theoretical_arrival - now;

	if (!rate)
		return true;
	if (early > (s64)channel->tolerance)
		return false;
	channel->theoretical_arrival = now + (early > 0 ? early : 0) + octets * 8 * SECOND / rate;
	return true;
}

/* The packet is whole in path->partial. */
INLINE void deliver_packet(struct aal2_path *path, u32 longest, u64 now)
{
	u32 cid = path->partial.octets[0], octets = aal2_payload_size(path->partial.octets);
	struct aal2_channel *channel = (struct aal2_channel *)path + WITHIN(cid, 256);
	u32 route = SHARED(channel->route);
	bool passed;

	if (unlikely(octets > longest)) {
		path->errors[AAL2_TOO_LONG]++;
		path->damage++;
		return;
	}
	if (unlikely(cid < FIRST_CID || !route)) {
		path->errors[AAL2_UNKNOWN_CID]++;
		return;
	}
	if ((u8)route == TO_TERMINATION) {
		passed = voice_to_rtp(route, &path->partial, path->damage, now);
	} else {
		u64 charged_until = channel->theoretical_arrival;

		passed = within_rate(channel, octets, now) && send_aal2_packet(route, &path->partial, now);
		if (unlikely(!passed))
			channel->theoretical_arrival = charged_until;
	}
	if (likely(passed)) {
		channel->packets++;
		channel->octets += octets;
	} else {
		channel->discarded++;
	}
}

/* Takes a packet, or its start, from the cell in hand at an offset, and returns
 * where the next may begin. For a packet in progress the offset is instead the
 * start field's, which must agree.
 */
__noinline u32 take_packet(struct aal2_path *path, u32 offset, u32 longest, u64 now)
{
	if (!path)
		return AAL2_PAYLOAD_SIZE;

	u32 had = path->have, at = had ? 0 : offset, total = had + AAL2_PAYLOAD_SIZE - at;
	const u8 *from = (u8 *)&this_cpu()->payloads[IN_HAND] + 1 + WITHIN(at, 64);
	u8 *packet = path->partial.octets;

	if (!had && !*from) /* padding */
		return AAL2_PAYLOAD_SIZE;
	copy_words(packet + WITHIN(had, 128), from, 6);
	if (total < AAL2_HEADER_SIZE) {
		path->have = total;
		return AAL2_PAYLOAD_SIZE;
	}
	if (had < AAL2_HEADER_SIZE && unlikely((packet[2] & 0x1f) != aal2_hec(packet))) {
		aal2_fault(path, AAL2_HEC);
		return had ? offset : AAL2_PAYLOAD_SIZE;
	}

	u32 size = AAL2_HEADER_SIZE + aal2_payload_size(packet);
	u32 end = size > total ? AAL2_PAYLOAD_SIZE : at + size - had;

	if (had && unlikely(end != offset)) {
		aal2_fault(path, AAL2_MISMATCH);
		return offset;
	}
	path->have = size > total ? total : 0;
	if (size <= total) {
		path->clean = true;
		deliver_packet(path, longest, now);
	}
	return end;
}

#define MOST_PACKETS_IN_A_CELL 13

INLINE void take_aal2_cell(struct aal2_path *path, u32 longest, u64 now)
{
	u8 start = *(u8 *)&this_cpu()->payloads[IN_HAND];
	u32 offset = start >> 2, sequence = start >> 1 & 1;

	if (unlikely(!is_odd(start))) {
		aal2_fault(path, AAL2_PARITY);
		path->sequence_known = false;
		return;
	}
	if (unlikely(path->sequence_known && sequence != path->expected_sequence))
		aal2_fault(path, AAL2_SEQUENCE);
	path->sequence_known = true;
	path->expected_sequence = sequence ^ 1;
	if (unlikely(offset > AAL2_PAYLOAD_SIZE)) {
		aal2_fault(path, AAL2_BAD_OFFSET);
		return;
	}
	if (path->have)
		take_packet(path, offset, longest, now);
	else if (unlikely(offset && path->clean))
		aal2_fault(path, AAL2_MISMATCH);

	if (offset < AAL2_PAYLOAD_SIZE)
		path->clean = true;
	for_each(i, MOST_PACKETS_IN_A_CELL, MOST_PACKETS_IN_A_CELL) {
		if (offset >= AAL2_PAYLOAD_SIZE)
			break;
		offset = take_packet(path, offset, longest, now);
	}
}

/* A cell that policing has discarded is a known gap. One bit of sequence number
 * would miss two of them, and join two channels' octets.
 */
__noinline int receive_aal2_cell(ref flow_ref, u32 discarded, u64 now)
{
	struct flow *flow = AT(flow, flow_ref);
	struct aal2_path *path = aal2_path_at(ledger_of(flow)->bearer);

	if (!path || !try_lock(&path->busy))
		return 0;
	if (unlikely(discarded)) {
		give_up(path);
		path->sequence_known = false;
	} else {
		take_aal2_cell(path, profile_of(flow)->longest_packet, now);
	}
	unlock(&path->busy);
	return 0;
}
