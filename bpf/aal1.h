/* Follows an AAL1 circuit's sequence numbers and structure pointers (I.363.1). */
#pragma once

#include "bearers.h"
#include "forward.h"

#define AAL1_PAYLOAD_SIZE 47
#define COUNT_BITS 7
#define CSI 8
#define NO_BOUNDARY 127
#define LAST_OFFSET 93

/* What root.aal1_checks says of a header, above its CSI and count. */
#define HEADER_CORRECTED 0x10
#define HEADER_INVALID 0x20

/* Above the expected count in aal1_state.sequence. */
#define STARTED 0x08
#define HAS_SUSPECT 0x10
#define DETECTING 0x20 /* the last header had an error, so none is corrected (2.4.2.2.2) */
#define ALIGNED 0x40   /* phase is known */

#define count_aal1(flow, counter, amount)                                                          \
	do {                                                                                       \
		struct aal1_circuit *counted = circuit_of(flow);                                   \
		if (counted)                                                                       \
			counted->counter += (amount);                                              \
	} while (0)

/* Where a cell's user octets are. */
union placing {
	struct {
		u8 start, octets;
		u8 phase; /* of the first */
		u8 aligned;
	};
	u32 bits;
};

INLINE u32 user_octets(struct profile *profile, bool has_pointer)
{
	return profile->fill ?: AAL1_PAYLOAD_SIZE - has_pointer;
}

INLINE u8 pointer_to_boundary(u32 timeslots, u32 phase)
{
	u8 offset = phase ? timeslots - phase : 0;

	return offset | is_odd(offset) << 7;
}

/* The offset counts fill octets, which the structure does not (2.5.2.5). */
INLINE void follow_pointer(ref flow, struct aal1_state *state, u8 pointer, u32 octets, u32 timeslots, u32 fill)
{
	const u32 in_this_cell = AAL1_PAYLOAD_SIZE - 1;
	u32 offset = pointer & 0x7f;

	if (unlikely(is_odd(pointer))) {
		count_aal1(flow, parity_errors, 1);
		return;
	}
	if (offset == NO_BOUNDARY)
		return;

	bool points_nowhere = offset > LAST_OFFSET || (fill && offset % in_this_cell >= fill) || (fill && offset >= 2 * in_this_cell);
	u32 distance = offset < in_this_cell ? offset : octets + offset - in_this_cell;
	u32 phase = (timeslots - distance % timeslots) % timeslots;

	if (unlikely(points_nowhere || (state->sequence & ALIGNED && phase != state->phase)))
		count_aal1(flow, reframes, 1);
	if (points_nowhere)
		return;
	state->phase = phase;
	state->sequence |= ALIGNED;
}

/* Takes a cell as the expected one, and returns a union placing. A lost cell has
 * an invalid header and a pointer to no boundary.
 */
__noinline u32 place_cell(ref flow, struct aal1_state *state, u32 header, u32 pointer)
{
	if (!state)
		return 0;

	struct profile *profile = profile_of(AT(flow, flow));
	u32 timeslots = profile->timeslots, count = state->sequence & COUNT_BITS;
	bool has_pointer = timeslots > 1 && !(count & 1) && (header & HEADER_INVALID ? count == 0 : header & CSI);
	union placing placing = {.start = 1 + has_pointer, .octets = user_octets(profile, has_pointer), .aligned = true};

	state->sequence = (state->sequence & ~COUNT_BITS) | ((count + 1) & COUNT_BITS);
	if (timeslots <= 1)
		return placing.bits;
	if (has_pointer)
		follow_pointer(flow, state, pointer, placing.octets, timeslots, profile->fill);
	placing.phase = state->phase;
	placing.aligned = state->sequence & ALIGNED;
	state->phase = (placing.phase + placing.octets) % timeslots;
	return placing.bits;
}

/* What to do on a cell's arrival, in this order. */
union ruling {
	struct {
		u8 lost_before_suspect;
		u8 take_suspect;
		u8 lost_after_suspect;
		u8 take_this;
		u8 hold_this;
		u8 not_started;
		u8 header; /* of this cell, from root.aal1_checks */
	};
	u64 bits;
};

/* A cell that is out of sequence is a suspect, which the next cell shows to
 * have been misinserted, damaged, or the first after a loss (Appendix III).
 * Returns a union ruling.
 */
__noinline u64 rule_on_cell(ref flow, struct aal1_state *state, u32 first_octet)
{
	if (!state)
		return 0;

	u8 header = ROOT->aal1_checks[WITHIN(first_octet, 256)], flags = state->sequence;

	state->sequence &= ~(DETECTING | HAS_SUSPECT);
	if (header & (HEADER_CORRECTED | HEADER_INVALID)) {
		count_aal1(flow, header_errors, 1);
		state->sequence |= DETECTING;
		if (flags & DETECTING)
			header |= HEADER_INVALID;
	}

	union ruling ruling = {.header = header};
	bool valid = !(header & HEADER_INVALID);
	u8 count = header & COUNT_BITS, expected = flags & COUNT_BITS, suspect = state->suspect_header;

	if (!(flags & STARTED)) {
		ruling.not_started = !valid;
		ruling.take_this = valid;
		state->sequence |= valid ? STARTED | count : 0;
		return ruling.bits;
	}
	if (!(flags & HAS_SUSPECT)) {
		ruling.take_this = valid && count == expected;
		if (valid && count != expected)
			count_aal1(flow, sequence_errors, 1);
	} else if (valid && count == expected) {
		count_aal1(flow, misinserted_cells, 1);
		ruling.take_this = true;
	} else {
		ruling.take_suspect = true;
		ruling.take_this = valid;
		if (valid && !(suspect & HEADER_INVALID) && count == ((suspect + 1) & COUNT_BITS))
			ruling.lost_before_suspect = (suspect - expected) & COUNT_BITS;
		else if (valid)
			ruling.lost_after_suspect = (count - expected - 1) & COUNT_BITS;
		count_aal1(flow, lost_cells, ruling.lost_before_suspect + ruling.lost_after_suspect);
	}
	ruling.hold_this = !ruling.take_this;
	state->sequence |= ruling.hold_this ? HAS_SUSPECT : 0;
	return ruling.bits;
}

#define LOST_CELL_POINTER 0xff

__noinline int check_unusual_aal1_cell(ref flow, u32 first_octet, u32 pointer)
{
	struct aal1_state *state = (struct aal1_state *)&AT(flow, flow)->second_part;
	union ruling ruling = {.bits = rule_on_cell(flow, state, first_octet)};

	for_each(i, ruling.lost_before_suspect, COUNT_BITS)
		place_cell(flow, state, HEADER_INVALID, LOST_CELL_POINTER);
	if (ruling.take_suspect)
		place_cell(flow, state, state->suspect_header, state->suspect_pointer);
	for_each(i, ruling.lost_after_suspect, COUNT_BITS)
		place_cell(flow, state, HEADER_INVALID, LOST_CELL_POINTER);
	if (ruling.take_this)
		place_cell(flow, state, ruling.header, pointer);
	if (ruling.hold_this) {
		state->suspect_header = ruling.header;
		state->suspect_pointer = pointer;
	}
	return 0;
}

/* For a cell that passes unchanged whatever is found. payload has two octets. */
INLINE void check_aal1_cell(ref flow_ref, const u8 *payload)
{
	struct flow *flow = AT(flow, flow_ref);
	struct aal1_state *state = (struct aal1_state *)&flow->second_part;
	u8 header = ROOT->aal1_checks[payload[0]];
	u8 sequence = state->sequence;

	/* CSI is the same bit as STARTED, so it takes no part in this. */
	if (unlikely((sequence & ~ALIGNED) != (header | STARTED) || header > (CSI | COUNT_BITS))) {
		check_unusual_aal1_cell(flow_ref, payload[0], payload[1]);
		return;
	}
	if (flow->unusual & UNUSUAL_STRUCTURED) {
		/* What place_cell would do with a cell as we would send it, without its divisions. */
		struct profile *profile = profile_of(flow);
		u32 step = profile->phase_steps[0];

		if (header & CSI) {
			if (unlikely(sequence != (STARTED | ALIGNED) || payload[1] != pointer_to_boundary(profile->timeslots, state->phase))) {
				place_cell(flow_ref, state, header, payload[1]);
				return;
			}
			step = profile->phase_steps[1];
		}

		s32 over = state->phase + step - profile->timeslots;
		s32 no_wrap = over >> 31;

		asm("" : "+r"(no_wrap));
		state->phase = over + (profile->timeslots & no_wrap);
	}
	state->sequence = STARTED | (sequence & ALIGNED) | ((sequence + 1) & COUNT_BITS);
}
