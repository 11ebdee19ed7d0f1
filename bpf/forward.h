/* What happens to one cell of a known flow, under its ingress port's lock. */
#pragma once

#include "congestion.h"
#include "gcra.h"

INLINE void count_error(struct port *port, enum port_error error, u64 count)
{
	__sync_fetch_and_add(&port->errors[error], count);
}

INLINE void hear_user_cell(struct flow *flow)
{
	*(u16 *)&flow->heard_since_ais = 0x0101;
}

INLINE struct profile *profile_of(struct flow *flow)
{
	return AT(profile, SHARED(flow->profile));
}

INLINE u32 category_of(ref flow)
{
	return WITHIN(profile_of(AT(flow, flow))->category, 8);
}

/* Decides whether the flow lets a cell in, and tags it in place. must_pass is
 * set for the last cell of an AAL5 frame that was begun.
 */
INLINE enum reason judge(struct flow *flow, struct profile *profile, u32 flags, u32 *header, bool user, u64 now,
			 bool *must_pass)
{
	if (user)
		hear_user_cell(flow);
	if (flags & PROFILE_SHUTDOWN)
		return REASON_SHUTDOWN;
	if (flags & PROFILE_FRAME_DISCARD && user) {
		enum frame_state state = flow->frame;
		ref out = flow->out;

		*must_pass = *header & PT_END_OF_FRAME && frame_was_begun(state);
		if (!*must_pass && state >= DROPPING_FRAME)
			return REASON_FRAME;
		if (state == BETWEEN_FRAMES && !(out & IS_TREE) &&
		    !may_start_frame(AT(port, out), profile->frame_mark[*header & CLP], now))
			return REASON_FRAME;
	}
	return police(flow, profile, flags, header, now, *must_pass && !(flags & PROFILE_MONITOR));
}

/* Counts a cell's fate. clp is the bit that it came with, and header what it has now. */
INLINE void account(struct port *in, struct flow *flow, u32 flags, enum reason reason, u32 clp, u32 header, bool user)
{
	if (flags & PROFILE_FRAME_DISCARD && user)
		flow->frame = next_frame_state(flow->frame, reason == PASSED, header & PT_END_OF_FRAME);
	if (unlikely(reason != PASSED)) {
		ledger_of(flow)->discarded[WITHIN(2 * reason + clp, 16)]++;
		in->discarded++;
		return;
	}
	flow->forwarded[WITHIN(clp, 2)]++;
	if (unlikely((header & CLP) != clp)) {
		flow->tagged++;
		in->tagged++;
	}
}

/* Polices and counts a user cell that XDP sends in place, and rewrites its
 * header. Reports whether it goes on. The port must be up.
 */
INLINE bool forward_plain_cell(struct port *in, struct flow *flow, u32 *header, u64 now, struct line *rated_line)
{
	struct profile *profile = profile_of(flow);
	u32 flags = profile->flags, clp = *header & CLP;

	hear_user_cell(flow);

	enum reason reason = police(flow, profile, flags, header, now, false);

	*header = (*header & profile->kept_bits) | flow->out_header;
	if (rated_line && likely(reason == PASSED))
		reason = admit(AT(port, flow->out), rated_line, profile->mark[*header & CLP], header, true, now);
	account(in, flow, 0, reason, clp, *header, true);
	return reason == PASSED;
}
