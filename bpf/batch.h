/* Polices the plain cells of a frame, once their flows have been found. */
#pragma once

#include "forward.h"

INLINE struct found_cell *found_cell(struct scratch *scratch, u32 i)
{
	return &scratch->cells[WITHIN(i, MAX_DIRECT_CELLS)];
}

/* The verifier follows every round of the loop below, so it has few, and longer
 * frames take the lock more than once.
 */
#define CELLS_PER_LOCK 16

/* Polices plain cells of known flows, and returns how many it discarded. */
INLINE u32 forward_cells(ref in_ref, u32 from, u32 count, u64 now, struct line *rated_line)
{
	struct found_cell *cells = found_cell(this_cpu(), from);
	struct port *in = AT(port, in_ref);

	lock(&in->lock);
	now = advance_clock(in, now);
	in->received += count;

	u64 discarded = in->discarded;

	for_each(i, count, CELLS_PER_LOCK) {
		u32 header = cells[i].header;

		if (likely(forward_plain_cell(in, AT(flow, cells[i].flow), &header, now, rated_line)))
			cells[i].header = header;
		else
			cells[i].flow = 0;
	}
	discarded = in->discarded - discarded;
	unlock(&in->lock);
	return discarded;
}

__noinline u32 forward_unrated_cells(ref in, u32 from, u32 count, u64 now)
{
	return forward_cells(in, from, count, now, 0);
}

__noinline u32 forward_rated_cells(ref in, u32 from, u32 count, u64 now, ref line)
{
	return forward_cells(in, from, count, now, AT(line, line));
}

/* Returns how many of the found cells it discarded. rated_line may be 0. */
INLINE u32 forward_found_cells(ref in, u32 count, u64 now, ref rated_line)
{
	u32 discarded = 0;

	for (u32 from = 0; from < MAX_DIRECT_CELLS && from < count; from += CELLS_PER_LOCK) {
		u32 some = count - from < CELLS_PER_LOCK ? count - from : CELLS_PER_LOCK;

		discarded += rated_line ? forward_rated_cells(in, from, some, now, rated_line) :
					  forward_unrated_cells(in, from, some, now);
	}
	return discarded;
}
