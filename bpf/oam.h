/* OAM cells as they arrive (I.610). sweep.h sends the periodic ones. */
#pragma once

#include "events.h"
#include "forward.h"
#include "queue.h"

enum level { END_TO_END, SEGMENT, NOT_OAM };

/* The first octet of the payload (I.610 Table 4). */
#define OAM_AIS 0x10
#define OAM_RDI 0x11
#define OAM_CONTINUITY 0x14
#define OAM_LOOPBACK 0x18

/* A loopback cell (I.610 10.2.4). */
#define LOOPBACK_INDICATION 1
#define LOOPBACK_TARGET 6
#define LOOPBACK_SOURCE 22

/* An AIS or RDI state ends 2.5 s after its last cell (I.610 9.2.1.1.1.2). */
#define DEFECT_HOLD STAMPS(2500 * MILLISECOND)

/* A point acts on about 100 OAM cells a second, of the few that I.610 needs. */
#define OAM_SPACING STAMPS(10 * MILLISECOND)
#define OAM_BURST STAMPS(200 * MILLISECOND)

enum oam_outcome {
	OAM_GOES_ON,
	OAM_TAKEN,
	OAM_DROPPED, /* it would have been taken, had it been sound */
};

INLINE enum level oam_level(u32 header, bool of_path)
{
	if (of_path && vci_of(header) == VCI_F4_SEGMENT)
		return SEGMENT;
	if (of_path)
		return vci_of(header) == VCI_F4_END_TO_END ? END_TO_END : NOT_OAM;
	if ((header & PT_MASK) == PT_F5_SEGMENT)
		return SEGMENT;
	return (header & PT_MASK) == PT_F5_END_TO_END ? END_TO_END : NOT_OAM;
}

INLINE bool ends_level(u32 flags, enum level level)
{
	return flags & PROFILE_ENDS_END_TO_END << level;
}

INLINE enum level continuity_level(u32 flags)
{
	return flags & PROFILE_CC_SEGMENT ? SEGMENT : END_TO_END;
}

/* Queues the cell that this CPU has made. */
INLINE int send_oam(ref flow, ref port, u32 header, u64 now)
{
	union offer offer = {.header = header, .mark = OAM_MARK, .payload = MADE};

	if (enqueue(port, offer.bits, MADE_HERE | category_of(flow), now) != PASSED)
		return false;
	__sync_fetch_and_add(&ledger_of(AT(flow, flow))->oam_sent, 1);
	return true;
}

INLINE bool is_this_switch(u8 *location)
{
	u64 *words = (u64 *)location, *ours = (u64 *)ROOT->location;

	return words[0] == ours[0] && words[1] == ours[1];
}

INLINE bool is_any_end_point(u8 *location)
{
	u64 *words = (u64 *)location;

	return (words[0] & words[1]) == ~0ULL;
}

/* Reports whether the cell was for this switch. */
INLINE bool receive_loopback(struct port *in, struct flow *flow, u32 header, bool ends, u64 now)
{
	struct scratch *scratch = this_cpu();
	u8 *octets = (u8 *)&scratch->payloads[IN_HAND];

	if (!(octets[LOOPBACK_INDICATION] & 1)) {
		if (!is_this_switch(octets + LOOPBACK_SOURCE))
			return false;
		report_loopback(REF(in), header, now);
		return true;
	}
	if (!is_this_switch(octets + LOOPBACK_TARGET) && !(ends && is_any_end_point(octets + LOOPBACK_TARGET)))
		return false;
	scratch->payloads[MADE] = scratch->payloads[IN_HAND];
	((u8 *)&scratch->payloads[MADE])[LOOPBACK_INDICATION] &= ~1;
	seal_made_cell(scratch);
	send_oam(REF(flow), REF(in), header & ~CLP, now);
	return true;
}

/* A user cell ends the AIS state, but only leaves a mark for others to find. */
INLINE void receive_ais(struct port *in, struct flow *flow, enum level level, u64 now)
{
	struct ledger *ledger = ledger_of(flow);

	if (flow->heard_since_ais)
		ledger->ais_until[WITHIN(level + 1, 2)] = 0;
	ledger->ais_until[level] = stamp(now) + DEFECT_HOLD;
	flow->heard_since_ais = false;
	if (!flow->out)
		in->paths_in_ais_until = stamp(now) + DEFECT_HOLD;
}

INLINE bool in_ais(struct flow *flow, enum level level, u64 now)
{
	return !SHARED(flow->heard_since_ais) && remaining(SHARED(ledger_of(flow)->ais_until[level]), now);
}

/* Acts on the OAM cell in hand. A connecting point watches
 * the cells that pass through it.
 */
__noinline int receive_oam(ref flow_ref, u32 header, u32 oam_level, u64 now, ref in_ref)
{
	u64 level = WITHIN(oam_level, 2);
	struct flow *flow = AT(flow, flow_ref);
	struct port *in = AT(port, in_ref);
	struct ledger *ledger = ledger_of(flow);
	struct payload *payload = &this_cpu()->payloads[IN_HAND];
	u32 flags = profile_of(flow)->flags;
	bool ends = ends_level(flags, level);
	bool stray = level == SEGMENT && flags & PROFILE_SEGMENT_ENTRY;
	bool taken = ends || stray;
	u32 spent = remaining(ledger->budget_until, now);

	if (spent > OAM_BURST) {
		count_error(in, ERROR_OAM_RATE, 1);
		return taken ? OAM_DROPPED : OAM_GOES_ON;
	}
	ledger->budget_until = stamp(now) + spent + OAM_SPACING;
	if (crc10_of(IN_HAND)) {
		count_error(in, ERROR_OAM_CRC, 1);
		return taken ? OAM_DROPPED : OAM_GOES_ON;
	}

	switch (stray ? 0 : *(u8 *)payload) {
	case OAM_AIS:
		receive_ais(in, flow, level, now);
		ROOT->defects_seen = true;
		break;
	case OAM_RDI:
		ledger->rdi_until[level] = stamp(now) + DEFECT_HOLD;
		ROOT->defects_seen = true;
		break;
	case OAM_CONTINUITY:
		ledger->ais_until[level] = 0;
		if (level == continuity_level(flags))
			flow->heard_since_sweep = true;
		break;
	case OAM_LOOPBACK:
		taken |= receive_loopback(in, flow, header, ends, now);
		break;
	}
	if (!taken)
		return OAM_GOES_ON;
	__sync_fetch_and_add(&ledger->oam_received, 1);
	return OAM_TAKEN;
}
