/* The AAL2 receiver (I.363.2 10.2): a path's cells into packets, under its port's lock. */
#pragma once

#include "aal2_route.h"

#define MOST_PACKETS_IN_A_CELL 13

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

/* Goes on with the packet in progress, whose end must be where the start field says. */
INLINE void continue_packet(struct aal2_path *path, const u8 *payload, u32 offset, ref path_ref, u64 now)
{
	u8 *packet = next_packet(this_cpu())->octets;
	u64 had = WITHIN(path->have, 128);

	copy_packet(packet, path->partial, had);
	copy_words(packet + had, payload, 6);
	if (had < AAL2_HEADER_SIZE && aal2_syndrome(packet))
		return aal2_fault(path, AAL2_HEC);

	u32 size = aal2_packet_size(packet), missing = size - had;

	if (offset != (missing < AAL2_PAYLOAD_SIZE ? missing : AAL2_PAYLOAD_SIZE))
		return aal2_fault(path, AAL2_MISMATCH);
	if (missing > AAL2_PAYLOAD_SIZE) {
		copy_words(path->partial + had, payload, 6);
		path->have = had + AAL2_PAYLOAD_SIZE;
		return;
	}
	path->have = 0;
	deliver_packet(path, size, path_ref, now);
}

/* Keeps what a cell has of the packet at an offset, unless that is all of it. Reports whether it is. */
INLINE bool begin_packet(struct aal2_path *path, const u8 *payload, u64 offset)
{
	const u8 *from = payload + WITHIN(offset, 64);
	u64 here = AAL2_PAYLOAD_SIZE - offset, cid = *from;

	if (!cid) /* padding */
		return false;
	if (here >= AAL2_HEADER_SIZE && aal2_syndrome(from)) {
		aal2_fault(path, AAL2_HEC);
		return false;
	}
	if (aal2_packet_size(from) <= here)
		return true;
	if (cid >= FIRST_CID)
		channel_of(path, cid)->awaited = true;
	copy_words(path->partial, from, 6);
	path->have = here;
	return false;
}

/* Copies a packet that is whole at an offset, and switches it if that is simple. Returns its size if it did. */
INLINE u32 switch_whole_packet(struct scratch *scratch, struct aal2_path *path, const u8 *payload, u64 offset, u64 now)
{
	const u8 *from = payload + WITHIN(offset, 64);
	struct routed_packet *packet = next_packet(scratch);
	u32 size = aal2_packet_size(from);

	copy_words(packet->octets, from, 6);
	return switch_short_packet(scratch, packet, path, size, now) ? size : 0;
}

/* Goes on from a packet that is whole in the frame's i-th cell. */
__noinline int take_whole_packets(struct aal2_path *path, u32 i, u32 offset, ref path_ref, u64 now)
{
	struct scratch *scratch = this_cpu();
	const u8 *payload = cell_in_frame(scratch, i)->payload + 1;

	if (!path)
		return 0;
	for_each(packets, MOST_PACKETS_IN_A_CELL, MOST_PACKETS_IN_A_CELL) {
		u32 size = aal2_packet_size(payload + WITHIN(offset, 64));

		if (!switch_whole_packet(scratch, path, payload, offset, now))
			deliver_packet(path, size, path_ref, now);
		offset += size;
		if (offset >= AAL2_PAYLOAD_SIZE || !begin_packet(path, payload, offset))
			break;
	}
	return 0;
}

/* Takes the frame's i-th cell, whatever it holds, and whether or not it passed the policer. */
__noinline int take_any_path_cell(ref path_ref, u32 i, u32 passed, u64 now)
{
	struct aal2_path *path = aal2_path_at(path_ref);
	const u8 *cell = cell_in_frame(this_cpu(), i)->payload;
	u32 offset = cell[0] >> 2, sequence = cell[0] >> 1 & 1;

	if (!path)
		return 0;
	if (!passed || !is_odd(cell[0])) {
		if (passed)
			path->errors[AAL2_PARITY]++;
		give_up(path);

		/* One bit of sequence number would miss two such cells, and join two channels' octets. */
		path->sequence_known = false;
		return 0;
	}
	if (path->sequence_known && sequence != path->expected_sequence)
		aal2_fault(path, AAL2_SEQUENCE);
	path->sequence_known = true;
	path->expected_sequence = sequence ^ 1;
	if (offset > AAL2_PAYLOAD_SIZE) {
		aal2_fault(path, AAL2_BAD_OFFSET);
		return 0;
	}
	if (path->have)
		continue_packet(path, cell + 1, offset, path_ref, now);
	else if (offset && path->clean)
		aal2_fault(path, AAL2_MISMATCH);
	if (offset == AAL2_PAYLOAD_SIZE)
		return 0;
	path->clean = true;
	if (begin_packet(path, cell + 1, offset))
		take_whole_packets(path, i, offset, path_ref, now);
	return 0;
}

/* Nearly every cell of a busy path is sound, and ends a short packet that is
 * switched. This does nothing, and reports so, unless the cell is one of those.
 */
INLINE bool take_usual_path_cell(struct scratch *scratch, struct aal2_path *path, ref path_ref, const u8 *cell, u32 i, u64 now)
{
	struct routed_packet *packet = next_packet(scratch);
	u64 had = path->have, sequence = path->expected_sequence;

	copy_words(packet->octets, path->partial, 6);
	copy_words(packet->octets + had, cell + 1, 6);

	u64 size = aal2_packet_size(packet->octets), offset = size - had;

	if (had < AAL2_HEADER_SIZE && (!had || aal2_syndrome(packet->octets) || offset >= AAL2_PAYLOAD_SIZE))
		return false;
	if (cell[0] != start_field(offset, sequence) || !switch_short_packet(scratch, packet, path, size, now))
		return false;
	path->expected_sequence = sequence ^ 1;
	path->have = 0;
	if (!begin_packet(path, cell + 1, offset))
		return true;
	offset += switch_whole_packet(scratch, path, cell + 1, offset, now);
	if (offset < AAL2_PAYLOAD_SIZE && begin_packet(path, cell + 1, offset))
		take_whole_packets(path, i, offset, path_ref, now);
	return true;
}
