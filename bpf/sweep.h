/* The OAM cells that go out once a second: AIS, RDI and continuity check.
 * Every quarter of a second the ticks begin a new walk over all flows.
 */
#pragma once

#include "oam.h"

#define SWEEP_PERIOD (250 * MILLISECOND)
#define TICKS_PER_SWEEP 320 /* of the 500 in a period */
#define BATCH 64
#define MOST_BATCHES 160 /* in one tick */

/* Each is the time of I.610 9.2.1.1, less what waiting for a sweep adds. */
#define SEND_SPACING STAMPS(875 * MILLISECOND)	   /* 1 s */
#define CONTINUITY_LOSS STAMPS(3250 * MILLISECOND) /* 3.5 s */

#define UNUSED_OCTETS 0x6a6a6a6a6a6a6a6aULL
#define DEFECT_LOCATION 2

__noinline int make_oam_cell(u32 function)
{
	struct scratch *scratch = this_cpu();
	struct payload *made = &scratch->payloads[MADE];
	u8 *octets = (u8 *)made;

#pragma unroll
	for (int i = 0; i < 6; i++)
		made->words[i] = UNUSED_OCTETS;
	octets[0] = function;
	if (function != OAM_CONTINUITY) {
		((u64 *)(octets + DEFECT_LOCATION))[0] = ((u64 *)ROOT->location)[0];
		((u64 *)(octets + DEFECT_LOCATION))[1] = ((u64 *)ROOT->location)[1];
	}
	octets[PAYLOAD_SIZE - 2] = 0;
	seal_made_cell(scratch);
	return 0;
}

INLINE u32 oam_header(u32 connection, u32 flags, enum level level)
{
	if (flags & PROFILE_PATH)
		return connection | (level == SEGMENT ? VCI_F4_SEGMENT : VCI_F4_END_TO_END) << VCI_SHIFT;
	return connection | (level == SEGMENT ? PT_F5_SEGMENT : PT_F5_END_TO_END);
}

/* This and the other senders report whether any cell went. */
__noinline int send_ais_to_leaf(ref flow, ref out, u32 i, u32 flags, u64 now)
{
	struct leaf leaf = leaf_at(AT(flow, flow), out, i);
	int sent = send_oam(flow, leaf.port, oam_header(leaf.header, flags, END_TO_END), now);

	if (flags & PROFILE_INSIDE_SEGMENT)
		sent |= send_oam(flow, leaf.port, oam_header(leaf.header, flags, SEGMENT), now);
	return sent;
}

__noinline int send_ais_downstream(ref flow, u32 flags, u64 now)
{
	ref out = SHARED(AT(flow, flow)->out);
	u32 count = count_leaves(out);
	int sent = 0;

	make_oam_cell(OAM_AIS);
	for_each(i, count, MAX_LEAVES)
		sent |= send_ais_to_leaf(flow, out, i, flags, now);
	return sent;
}

INLINE int send_upstream(struct flow *flow, struct port *in, u32 flags, enum level level, u32 function,
			 u64 now)
{
	make_oam_cell(function);
	return send_oam(REF(flow), REF(in), oam_header(ledger_of(flow)->in_header, flags, level), now);
}

/* The line has failed if its port has, or the path that a channel comes in by. */
INLINE bool line_failed(struct flow *flow, struct port *in, u32 flags, u64 now)
{
	struct line *line = line_of(in);

	if (!line->up)
		return true;
	if (flags & PROFILE_PATH || !SHARED(in->paths_in_ais_until))
		return false;

	ref path = SHARED(paths_of(REF(in))->ends[vpi_of(ledger_of(flow)->in_header)]);

	return path && in_ais(AT(flow, path), END_TO_END, now);
}

INLINE int send_periodic_cells(ref flow_ref, ref in_ref, u32 flags, u64 now)
{
	struct flow *flow = AT(flow, flow_ref);
	struct port *in = AT(port, in_ref);
	bool failed = line_failed(flow, in, flags, now);
	bool silent = flags & PROFILE_MONITOR_CC && !ledger_of(flow)->last_heard;
	int sent = 0;

	/* AIS that passes through here needs none added to it. */
	bool defect = in_ais(flow, END_TO_END, now) ? ends_level(flags, END_TO_END) : silent;

	if ((failed || defect || flags & PROFILE_SHUTDOWN) && flow->out && !(flags & PROFILE_ENDS_HERE))
		sent |= send_ais_downstream(flow_ref, flags, now);
#pragma unroll
	for (enum level level = END_TO_END; level <= SEGMENT; level++) {
		bool lost = silent && (level == END_TO_END || level == continuity_level(flags));

		if (ends_level(flags, level) && (failed || lost || in_ais(flow, level, now)))
			sent |= send_upstream(flow, in, flags, level, OAM_RDI, now);
	}
	if (flags & PROFILE_SEND_CC && !(flags & PROFILE_SHUTDOWN))
		sent |= send_upstream(flow, in, flags, continuity_level(flags), OAM_CONTINUITY, now);
	return sent;
}

INLINE void watch_continuity(struct flow *flow, struct ledger *ledger, u32 flags, u64 now)
{
	if (!(flags & PROFILE_MONITOR_CC))
		return;
	if (SHARED(flow->heard_since_sweep)) {
		SHARED(ledger->last_heard) = stamp(now);
		SHARED(flow->heard_since_sweep) = false;
	} else if (stamp(now) - ledger->last_heard >= CONTINUITY_LOSS) {
		ledger->last_heard = 0;
	}
}

__noinline int sweep_flow(ref flow_ref, u64 now)
{
	struct flow *flow = AT(flow, flow_ref);
	struct ledger *ledger = ledger_of(flow);
	ref in = SHARED(ledger->in_port);

	if (!in)
		return 0;

	u32 flags = profile_of(flow)->flags;

	watch_continuity(flow, ledger, flags, now);
#pragma unroll
	for (enum level level = END_TO_END; level <= SEGMENT; level++) {
		bool ais = keep_running(&ledger->ais_until[level], now);
		bool rdi = keep_running(&ledger->rdi_until[level], now);

		if (ais || rdi)
			ROOT->defects_seen = true;
	}
	if (!remaining(ledger->quiet_until, now) && send_periodic_cells(flow_ref, in, flags, now))
		ledger->quiet_until = stamp(now) + SEND_SPACING;
	return 0;
}

__noinline int sweep_batch(u64 now)
{
	for_each(i, BATCH, BATCH) {
		if (ROOT->sweep_cursor >= SHARED(ROOT->flow_count))
			break;
		sweep_flow(ROOT->sweep_cursor++ * sizeof(struct flow), now);
	}
	return 0;
}

/* One tick's share of the walk. With nothing amiss there is none. */
__noinline int sweep(u64 now)
{
	u32 count = SHARED(ROOT->flow_count);
	u64 round = now / SWEEP_PERIOD;

	if (ROOT->swept_round == ROOT->sweep_round) {
		if (round == ROOT->sweep_round)
			return 0;
		ROOT->sweep_round = round;
		bool defects = __sync_lock_test_and_set(&ROOT->defects_seen, false);
		ROOT->sweep_cursor = defects || SHARED(ROOT->oam_standing) ? 0 : count;
	}
	for_each(i, count / (TICKS_PER_SWEEP * BATCH) + 1, MOST_BATCHES)
		sweep_batch(now);
	if (ROOT->sweep_cursor >= count)
		SHARED(ROOT->swept_round) = ROOT->sweep_round;
	return 0;
}
