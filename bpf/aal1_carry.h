/* AAL1 circuits whose bit count must be kept: those with dummy cells, and those
 * that end here. A suspect cell waits for the next, and lost cells are made up.
 */
#pragma once

#include "aal1.h"
#include "queue.h"
#include "to_ip.h"

enum which_cell { THIS_CELL, SUSPECT_CELL, LOST_CELL };

INLINE void make_dummy_cell(u8 *made, u32 count, union placing placing, u32 timeslots)
{
	bool has_pointer = placing.start > 1;

	fill_payload_with(made, 0xff);
	made[0] = ROOT->aal1_headers[WITHIN(has_pointer * CSI | count, 16)];
	if (has_pointer && placing.aligned)
		made[1] = pointer_to_boundary(timeslots, placing.phase);
}

INLINE void send_aal1_cell(ref flow_ref, union offer offer, u64 now)
{
	struct flow *flow = AT(flow, flow_ref);

	offer.header |= flow->out_header;
	offer.payload = MADE;
	if (enqueue(flow->out, offer.bits, this_cpu()->burst | category_of(flow_ref), now) != PASSED)
		count_error(AT(port, flow->out), ERROR_SEND_FAILED, 1);
}

INLINE union offer offer_of_made_cell(ref flow)
{
	return (union offer){.mark = profile_of(AT(flow, flow))->mark[0], .takes_efci = true};
}

/* which_and_header has an enum which_cell above this cell's checked header. */
__noinline int pass_aal1_cell(ref flow, struct aal1_circuit *circuit, u32 which_and_header, u64 offer_bits, u64 now)
{
	if (!circuit)
		return 0;

	struct scratch *scratch = this_cpu();
	struct profile *profile = profile_of(AT(flow, flow));
	u8 *made = (u8 *)&scratch->payloads[MADE];
	enum which_cell which = which_and_header >> 8;
	union offer offer = {.bits = offer_bits};
	u8 header = which_and_header, count = circuit->state.sequence & COUNT_BITS;

	if (which == THIS_CELL) {
		scratch->payloads[MADE] = scratch->payloads[IN_HAND];
	} else if (which == SUSPECT_CELL) {
		scratch->payloads[MADE] = circuit->suspect;
		header = circuit->state.suspect_header;
		offer.bits = circuit->suspect_offer;
	} else {
		header = HEADER_INVALID;
		made[1] = LOST_CELL_POINTER;
		offer = offer_of_made_cell(flow);
	}

	union placing placing = {.bits = place_cell(flow, &circuit->state, header, made[1])};

	if (which == LOST_CELL)
		make_dummy_cell(made, count, placing, profile->timeslots);
	if (!(profile->flags & PROFILE_ENDS_HERE))
		send_aal1_cell(flow, offer, now);
	else if (placing.aligned)
		circuit_to_ip(termination_at(SHARED(circuit->termination)), placing, profile->timeslots, which == LOST_CELL, now);
	return 0;
}

__noinline int carry_aal1_cell(ref flow, u64 offer_bits, u64 now)
{
	struct aal1_circuit *circuit = circuit_of(flow);
	struct scratch *scratch = this_cpu();

	if (!circuit || !try_lock(&circuit->busy))
		return 0;

	union ruling ruling = {.bits = rule_on_cell(flow, &circuit->state, *(u8 *)&scratch->payloads[IN_HAND])};

	for_each(i, ruling.lost_before_suspect, COUNT_BITS)
		pass_aal1_cell(flow, circuit, LOST_CELL << 8, 0, now);
	if (ruling.take_suspect)
		pass_aal1_cell(flow, circuit, SUSPECT_CELL << 8, 0, now);
	for_each(i, ruling.lost_after_suspect, COUNT_BITS)
		pass_aal1_cell(flow, circuit, LOST_CELL << 8, 0, now);
	if (ruling.take_this)
		pass_aal1_cell(flow, circuit, THIS_CELL << 8 | ruling.header, offer_bits, now);
	if (ruling.hold_this) {
		circuit->state.suspect_header = ruling.header;
		circuit->suspect_offer = offer_bits;
		circuit->suspect = scratch->payloads[IN_HAND];
	}
	if (ruling.not_started && !(profile_of(AT(flow, flow))->flags & PROFILE_ENDS_HERE)) {
		scratch->payloads[MADE] = scratch->payloads[IN_HAND];
		send_aal1_cell(flow, (union offer){.bits = offer_bits}, now);
	}
	unlock(&circuit->busy);
	return 0;
}
