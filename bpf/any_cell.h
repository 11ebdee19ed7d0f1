/* The general way through the switch, for any cell of any flow. direct.h has a
 * quicker one for frames of plain user cells.
 */
#pragma once

#include "aal1_carry.h"
#include "lookup.h"
#include "oam.h"

#define CELL_GONE (-1L)

enum cell_kind { USER_CELL, OTHER_CELL, OAM_CELL_TAKEN, OAM_CELL_DROPPED };

/* Returns a union offer, whose header keeps only what switching does not replace. */
__noinline u64 judge_cell(ref in_ref, ref flow_ref, u32 header, u32 user, u64 now)
{
	struct port *in = AT(port, in_ref);
	struct flow *flow = AT(flow, flow_ref);
	struct profile *profile = profile_of(flow);
	union offer offer = {.takes_efci = user && !(header & PT_NOT_USER), .payload = IN_HAND};
	bool must_pass = false;

	lock(&in->lock);
	offer.reason = judge(flow, profile, profile->flags, &header, user, advance_clock(in, now), &must_pass);
	unlock(&in->lock);
	offer.header = header & profile->kept_bits;
	offer.mark = must_pass ? FULL_MARK : profile->mark[header & CLP];
	return offer.bits;
}

__noinline enum reason queue_for_leaf(ref in_ref, ref flow, ref out, u32 i, u64 offer_bits)
{
	struct port *in = AT(port, in_ref);
	struct leaf leaf = leaf_at(AT(flow, flow), out, i);
	u64 hold_until = SHARED(in->hold_until);

	if (unlikely(hold_until))
		AT(port, leaf.port)->queue_hold_until = hold_until;
	return enqueue(leaf.port, offer_bits | leaf.header, this_cpu()->burst | category_of(flow), SHARED(in->clock));
}

/* A multipoint cell has passed if any leaf took it. */
__noinline enum reason queue_for_leaves(ref in, ref flow, u64 offer_bits)
{
	ref out = SHARED(AT(flow, flow)->out);
	u32 count = count_leaves(out), outcomes = 0;

	for_each(i, count, MAX_LEAVES)
		outcomes |= 1 << queue_for_leaf(in, flow, out, i, offer_bits);
	if (outcomes & 1 << PASSED)
		return PASSED;
	return outcomes & 1 << REASON_CONGESTION ? REASON_CONGESTION : REASON_PORT_DOWN;
}

__noinline int count_cell(ref in_ref, ref flow_ref, enum cell_kind kind, u32 clp, u64 offer_bits)
{
	union offer offer = {.bits = offer_bits};
	struct port *in = AT(port, in_ref);
	struct flow *flow = AT(flow, flow_ref);

	lock(&in->lock);
	in->received++;
	if (kind >= OAM_CELL_TAKEN) {
		in->discarded += kind == OAM_CELL_DROPPED;
	} else if (!flow_ref) {
		in->errors[ERROR_UNKNOWN_CONNECTION]++;
		in->discarded++;
	} else {
		account(in, flow, profile_of(flow)->flags, offer.reason, clp, offer.header, kind == USER_CELL);
	}
	unlock(&in->lock);
	return 0;
}

INLINE enum cell_kind examine(struct port *in, ref flow, u32 header, u64 now)
{
	if (likely(is_plain(header)))
		return USER_CELL;

	ref point = flow ?: SHARED(paths_of(REF(in))->ends[vpi_of(header)]);

	if (!point)
		return OTHER_CELL;

	bool of_path = profile_of(AT(flow, point))->flags & PROFILE_PATH;
	enum level level = oam_level(header, of_path);

	if (level == NOT_OAM)
		return is_user_cell(header, of_path) ? USER_CELL : OTHER_CELL;
	switch (receive_oam(point, header, level, now, REF(in))) {
	case OAM_TAKEN:
		return OAM_CELL_TAKEN;
	case OAM_DROPPED:
		return OAM_CELL_DROPPED;
	}
	return OTHER_CELL;
}

/* Hands a cell that was judged to the bearer that its flow ends or mends. */
INLINE enum reason adapt(ref flow_ref, u32 flags, union offer offer, bool user, u64 now)
{
	if (flags & PROFILE_AAL2) /* see receive_cell */
		return offer.reason;
	if (offer.reason == PASSED && !(flags & PROFILE_ENDS_HERE) && !line_of(AT(port, AT(flow, flow_ref)->out))->up)
		return REASON_PORT_DOWN;
	if (offer.reason == PASSED && user)
		carry_aal1_cell(flow_ref, offer.bits, now);
	return offer.reason;
}

/* Switches the cell in hand: into a queue, or for XDP to send on out_line.
 * Returns its new header, or CELL_GONE.
 */
INLINE long switch_any_cell(ref in_ref, ref flow, u32 header, u64 now, bool queued, ref out_line)
{
	struct port *in = AT(port, in_ref);
	enum cell_kind kind = examine(in, flow, header, now);
	union offer offer = {.reason = REASON_PORT_DOWN};
	u32 flags = profile_of(AT(flow, flow))->flags;

	if (!flow || kind >= OAM_CELL_TAKEN)
		goto count;
	if (unlikely(SHARED(in->paths_in_ais_until)))
		hear_user_cell(AT(flow, SHARED(paths_of(in_ref)->ends[vpi_of(header)])));
	offer.bits = judge_cell(in_ref, flow, header, kind == USER_CELL, now);
	if (queued && (flags & PROFILE_ENDS_HERE || (flags & PROFILE_DUMMY_CELLS && kind == USER_CELL))) {
		offer.reason = adapt(flow, flags, offer, kind == USER_CELL, SHARED(in->clock));
		goto count;
	}
	if (offer.reason != PASSED)
		goto count;
	if (flags & PROFILE_AAL1 && kind == USER_CELL)
		check_aal1_cell(flow, (u8 *)&this_cpu()->payloads[IN_HAND]);
	if (queued) {
		offer.reason = queue_for_leaves(in_ref, flow, offer.bits);
	} else {
		u32 leaving = offer.header | AT(flow, flow)->out_header;

		offer.reason = admit(AT(port, AT(flow, flow)->out), AT(line, out_line), offer.mark, &leaving,
				     offer.takes_efci, SHARED(in->clock));
		offer.header = leaving;
	}
count:
	count_cell(in_ref, flow, kind, header & CLP, offer.bits);
	return offer.reason == PASSED ? (long)offer.header : CELL_GONE;
}
