/* The AAL2 receiver (I.363.2 10.2): a path's cells into packets, each sent on its way. */
#pragma once

#include "aal2_send.h"
#include "batch.h"
#include "lookup.h"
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

INLINE bool is_too_long(u32 octets, ref sender)
{
	return unlikely(octets > SHORTEST_LIMIT) && octets > AT(aal2_sender, sender)->longest_packet;
}

/* next_packet is whole. */
__noinline int deliver_packet(struct aal2_path *path, u32 size, ref path_ref, u64 now)
{
	if (!path)
		return 0;

	struct scratch *scratch = this_cpu();
	struct routed_packet *packet = next_packet(scratch);
	u32 cid = packet->octets[0], octets = size - AAL2_HEADER_SIZE;
	struct aal2_channel *channel = (struct aal2_channel *)path + WITHIN(cid, 256);
	u32 route = SHARED(channel->route);
	bool passed;

	if (unlikely(is_too_long(octets, sender_of_path(path_ref)))) {
		path->errors[AAL2_TOO_LONG]++;
		path->damage++;
		return 0;
	}
	if (unlikely(cid < FIRST_CID || !route)) {
		path->errors[AAL2_UNKNOWN_CID]++;
		return 0;
	}
	if ((u8)route == TO_TERMINATION) {
		passed = voice_to_rtp(route, (struct aal2_packet *)packet->octets, path->damage, now);
	} else {
		passed = !is_too_long(octets, route) && within_rate(channel, octets, now);
		if (likely(passed))
			list_packet(scratch, packet, route, size);
	}
	if (likely(passed)) {
		channel->packets++;
		channel->octets += octets;
	} else {
		channel->discarded++;
	}
	return 0;
}

INLINE bool hec_is_right(const u8 *header)
{
	return (header[2] & 0x1f) == aal2_hec(header);
}

/* Goes on with the packet in progress, whose end must be where the start field says. */
INLINE void continue_packet(struct scratch *scratch, struct aal2_path *path, const u8 *payload, u32 offset, ref path_ref, u64 now)
{
	u8 *packet = next_packet(scratch)->octets;
	u64 had = WITHIN(path->have, 128);

	copy_packet(packet, path->partial, had);
	copy_words(packet + had, payload, 6);
	if (had < AAL2_HEADER_SIZE && unlikely(!hec_is_right(packet)))
		return aal2_fault(path, AAL2_HEC);

	u32 size = aal2_packet_size(packet), missing = size - had;

	if (unlikely(offset != (missing < AAL2_PAYLOAD_SIZE ? missing : AAL2_PAYLOAD_SIZE)))
		return aal2_fault(path, AAL2_MISMATCH);
	if (unlikely(missing > AAL2_PAYLOAD_SIZE)) {
		copy_words(path->partial + had, payload, 6);
		path->have = had + AAL2_PAYLOAD_SIZE;
		return;
	}
	path->have = 0;
	path->clean = true;
	deliver_packet(path, size, path_ref, now);
}

/* Takes the packet, or its start, at an offset. Returns its size if it was whole, and otherwise 0. */
INLINE u32 begin_packet(struct scratch *scratch, struct aal2_path *path, const u8 *payload, u32 offset, ref path_ref, u64 now)
{
	const u8 *from = payload + WITHIN(offset, 64);
	u32 here = AAL2_PAYLOAD_SIZE - offset, size = aal2_packet_size(from);

	if (!*from) /* padding */
		return 0;
	if (here >= AAL2_HEADER_SIZE && unlikely(!hec_is_right(from))) {
		aal2_fault(path, AAL2_HEC);
		return 0;
	}
	if (size > here) {
		copy_words(path->partial, from, 6);
		path->have = here;
		return 0;
	}
	copy_words(next_packet(scratch)->octets, from, 6);
	deliver_packet(path, size, path_ref, now);
	return size;
}

#define MOST_PACKETS_IN_A_CELL 13

/* For the packets that follow a whole one in the frame's i-th cell. */
__noinline u32 take_next_packet(struct aal2_path *path, u32 i, u32 offset, ref path_ref, u64 now)
{
	struct scratch *scratch = this_cpu();

	if (!path || offset >= AAL2_PAYLOAD_SIZE)
		return 0;
	return begin_packet(scratch, path, cell_in_frame(scratch, i)->payload + 1, offset, path_ref, now);
}

INLINE void take_aal2_cell(struct scratch *scratch, struct aal2_path *path, u32 i, ref path_ref, u64 now)
{
	const u8 *cell = cell_in_frame(scratch, i)->payload;
	u32 offset = cell[0] >> 2, sequence = cell[0] >> 1 & 1;

	if (unlikely(!is_odd(cell[0]))) {
		aal2_fault(path, AAL2_PARITY);
		path->sequence_known = false;
		return;
	}
	if (unlikely(path->sequence_known && sequence != path->expected_sequence))
		aal2_fault(path, AAL2_SEQUENCE);
	path->sequence_known = true;
	path->expected_sequence = sequence ^ 1;
	if (unlikely(offset > AAL2_PAYLOAD_SIZE))
		return aal2_fault(path, AAL2_BAD_OFFSET);
	if (path->have)
		continue_packet(scratch, path, cell + 1, offset, path_ref, now);
	else if (unlikely(offset && path->clean))
		aal2_fault(path, AAL2_MISMATCH);
	if (offset == AAL2_PAYLOAD_SIZE)
		return;
	path->clean = true;

	u32 size = begin_packet(scratch, path, cell + 1, offset, path_ref, now);

	for_each(packets, MOST_PACKETS_IN_A_CELL, MOST_PACKETS_IN_A_CELL) {
		if (!size)
			break;
		offset += size;
		size = take_next_packet(path, i, offset, path_ref, now);
	}
}

/* Takes the i-th found cell, which is the frame's at first + i, and sends the packets if their list is full. */
__noinline int take_path_cell(u32 first, u32 i, u64 now)
{
	struct scratch *scratch = this_cpu();
	ref path_ref = scratch->paths[WITHIN(i, MAX_DIRECT_CELLS)];
	struct aal2_path *path = aal2_path_at(path_ref);

	if (!path)
		return 0;
	if (likely(found_cell(scratch, i)->flow)) {
		take_aal2_cell(scratch, path, first + i, path_ref, now);
	} else {
		/* One bit of sequence number would miss two discards, and join two channels' octets. */
		give_up(path);
		path->sequence_known = false;
	}
	if (unlikely(scratch->packet_count > PACKET_BATCH - MOST_PACKETS_IN_A_CELL))
		send_packets(now);
	return 0;
}

/* Switches the packets of found cells that have been policed. */
INLINE void take_path_cells(ref in_ref, u32 first, u32 count)
{
	struct port *in = AT(port, in_ref);

	lock(&in->lock);

	u64 now = in->clock;

	for_each(i, count, MAX_DIRECT_CELLS)
		take_path_cell(first, i, now);
	unlock(&AT(port, in_ref)->lock);
	send_packets(now);
}

/* Finds the flows of the frame's cells, and reports whether all are plain cells of paths. */
__noinline int find_paths(ref in, u32 count)
{
	struct scratch *scratch = this_cpu();
	struct path_table *index = paths_of(in);

	for_each(i, count, MAX_DIRECT_CELLS) {
		u32 header = bpf_ntohl(scratch->frame[i].header);
		ref flow = find_flow(index, header);

		if (!is_plain(header) || AT(flow, flow)->unusual != (UNUSUAL_QUEUED | UNUSUAL_AAL2))
			return false;
		scratch->cells[i] = (struct found_cell){header, flow};
		scratch->paths[i] = ledger_at(flow)->bearer;
	}
	return true;
}

/* The quick way for a frame of nothing else. Reports whether it was one. */
__noinline int receive_path_cells(ref in, u32 count, u64 now)
{
	if (count > MAX_DIRECT_CELLS || SHARED(AT(port, in)->paths_in_ais_until) || !find_paths(in, count))
		return false;
	forward_found_cells(in, count, now, 0);
	take_path_cells(in, 0, count);
	return true;
}
