/* A port's frames take one of two lanes. XDP sends a frame on in place. What it
 * cannot (a split, a copy, packing, UDP) it hands to tc, which queues the cells.
 *
 * A frame in one lane could overtake a frame in the other, so a port changes
 * lane only with care:
 *  - To tc: frames that XDP redirected leave only when its poll ends. The queues
 *    that get the next cells are held until a tick has seen HOLD pass.
 *  - To XDP: only after SLOW_FOR without need of tc, and only at a moment when
 *    no frame is on its way to tc and no cell is queued or unfenced.
 */
#pragma once

#include "clock.h"
#include "fence.h"

#define HOLD (500 * MICROSECOND)
#define SLOW_FOR SECOND
#define LOOK_EVERY (10 * MILLISECOND)

/* The kernel may drop a frame between XDP and tc, and then it never arrives. */
#define HANDOVER_LOST (4 * SECOND)

INLINE int hand_to_tc(struct port *in)
{
	__sync_fetch_and_add(&in->handed_over, 1);
	return XDP_PASS;
}

INLINE void handover_done(struct port *in)
{
	if (SHARED(in->handed_over) > 0)
		__sync_fetch_and_add(&in->handed_over, -1);
}

__noinline int take_slow_lane(ref in_ref, u64 now)
{
	struct port *in = AT(port, in_ref);

	if (!in->slow && before(now, SHARED(in->clock) + HOLD))
		in->hold_until = bpf_ktime_get_ns() + HOLD;
	in->slow = true;
	in->slow_until = now + SLOW_FOR;
	return hand_to_tc(in);
}

/* Early in a stay XDP need not look at a frame or at the clock, and need not
 * count the handover, which will be long done when the stay ends.
 */
INLINE bool is_settled_in_slow_lane(struct port *in)
{
	u64 look_again = SHARED(in->slow_until) - SLOW_FOR + LOOK_EVERY;

	return in->slow && before(SHARED(in->clock), look_again) && before(SHARED(ROOT->tick_clock), look_again);
}

__noinline int could_be_overtaken(u32 slot)
{
	struct port *port = port_in_slot(slot);

	return line_of(port)->direct_cells && (SHARED(port->head) != SHARED(port->tail) || is_unfenced(port));
}

/* Reports whether the port is back in the fast lane. */
__noinline int leave_slow_lane(ref in_ref, u64 now)
{
	struct port *in = AT(port, in_ref);

	if (before(now, in->slow_until))
		return false;
	if (SHARED(in->handed_over) > 0 && before(now, in->slow_until + HANDOVER_LOST))
		return false;
	for_each(slot, ROOT->port_count, PORT_SLOTS) {
		if (could_be_overtaken(slot)) {
			in->slow_until = now + MILLISECOND;
			return false;
		}
	}
	in->handed_over = 0;
	in->slow = false;
	return true;
}

INLINE void release_if_due(u64 *hold_until)
{
	u64 until = SHARED(*hold_until);

	if (until && before(until, bpf_ktime_get_ns()))
		__sync_val_compare_and_swap(hold_until, until, 0);
}
