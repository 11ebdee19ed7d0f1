/* The quick way through tc for a frame of AAL2 cells: a batch of them is policed
 * and taken apart under one lock, with no call for each, and their packets are then sent.
 */
#pragma once

#include "aal2_receive.h"
#include "lookup.h"

/* The daemon sets as many as the kernel's verifier will follow. */
const volatile u32 path_cells_per_lock = 1;

INLINE struct aal2_path *path_in_chunk(struct aal2_path *chunk, ref path)
{
	asm volatile("" : "+r"(chunk)); /* or the sum may be moved above the test for null */
	return (void *)chunk + (path & (CHUNK_SIZE - sizeof(*chunk)));
}

/* Takes the frame's cells from the first on, while they are plain, conforming cells
 * of paths and the list of packets has room. Returns how many.
 */
__noinline u32 take_path_cells(ref in_ref, u32 first, u32 count, u64 now)
{
	struct scratch *scratch = this_cpu();
	struct port *in = AT(port, in_ref);
	struct path_table *index = paths_of(in_ref);
	struct wire_cell *cell = cell_in_frame(scratch, first);
	ref first_flow = find_flow(index, bpf_ntohl(cell->header));
	u32 taken = 0, first_chunk = ledger_at(first_flow)->bearer / CHUNK_SIZE;
	struct aal2_path *nearby = value_of_inner_map(&aal2_paths, first_chunk); /* which spares most cells that lookup */

	if (!nearby)
		return 0;
	SHARED(scratch->next_flow) = first_flow;
	lock(&in->lock);
	now = advance_clock(in, now);
	for_each(i, count - first, path_cells_per_lock) {
		OPAQUE_POINTER(cell);
		OPAQUE_POINTER(scratch);

		u32 header = bpf_ntohl(cell->header);
		ref flow_ref = SHARED(scratch->next_flow);
		struct flow *flow = AT(flow, flow_ref);

		/* A cell ahead, so that it need not wait for a mispredicted branch below. It goes
		 * through memory, as the verifier would tell apart the rounds by a register.
		 */
		SHARED(scratch->next_flow) = find_flow(index, bpf_ntohl(cell[1].header));
		if (!is_plain(header) || flow->unusual != (UNUSUAL_QUEUED | UNUSUAL_AAL2) ||
		    scratch->packet_count > PACKET_BATCH - MOST_PACKETS_IN_A_CELL ||
		    !charge_if_conforming(flow, profile_of(flow), header & CLP, now))
			break;
		hear_user_cell(flow);
		flow->forwarded[header & CLP]++;

		ref path_ref = ledger_at(flow_ref)->bearer;
		struct aal2_path *chunk = nearby;

		if (path_ref / CHUNK_SIZE != first_chunk)
			chunk = value_of_inner_map(&aal2_paths, path_ref / CHUNK_SIZE);
		if (!chunk || !take_usual_path_cell(scratch, path_in_chunk(chunk, path_ref), path_ref, cell->payload, first + i, now))
			take_any_path_cell(path_ref, first + i, true, now);
		cell++;
		taken++;
	}
	in->received += taken;
	unlock(&in->lock);
	return taken;
}

#define MOST_PATH_BATCHES 4

/* Switches the path cells that begin a frame, and returns how many those are. */
INLINE u32 receive_path_cells(ref in, u32 count, u64 now)
{
	u32 done = 0;

	if (SHARED(AT(port, in)->paths_in_ais_until))
		return 0;
	for_each(batches, MOST_PATH_BATCHES, MOST_PATH_BATCHES) {
		u32 taken = take_path_cells(in, done, count, now);

		if (!taken)
			break;
		send_packets(SHARED(AT(port, in)->clock));
		done += taken;
		if (done >= count)
			break;
	}
	return done;
}
