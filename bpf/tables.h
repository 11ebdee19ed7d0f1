/* The records that the programs work on, from which the daemon's Go types are generated.
 * A change here is a change of stored format: see schemaVersion.
 *
 * The daemon never alters a record that a program could be reading, except by
 * storing one word. It builds a new record, swaps the ref, and reuses the old
 * one after an RCU grace period.
 */
#pragma once

#include "base.h"

/* See pools.h. */
enum pool_id {
	POOL_ROOT,
	POOL_SCRATCHES,
	POOL_PORTS,
	POOL_PATH_TABLES, /* in step with the ports */
	POOL_ARRIVAL_TABLES,
	POOL_PAGES,
	POOL_PROFILES,
	POOL_BLOCKS, /* lines and trees */
	POOL_FLOWS,
	POOL_LEDGERS, /* in step with the flows */
	POOL_SENDERS,
	POOL_OLD_FLOWS,
	POOL_OLD_LEDGERS,
	POOL_IDS = 32,
	POOL_BOUND = 0x7b0d0000,
};

enum limit {
	PORT_SLOTS = 1024,
	MAX_LEAVES = 255,
	MAX_FRAME_CELLS = 255,
	MAX_DIRECT_CELLS = 64,
	QUEUE_CELLS = 4096,
	ARRIVAL_PROBES = 16,
	ARRIVAL_BITS = 11,
	CATEGORIES = 5,
	TAP_SPANS = 4,
	BLOCK_SIZE = 2048,
	PACKET_BATCH = 64,
	CARRY_BATCH = 1024, /* few enough flows not to hold up the cells of a CPU */
};

/* PCR0 is last because only CLP 0 cells have it. */
enum reason {
	REASON_PCR,
	REASON_SCR,
	REASON_PORT_DOWN,
	REASON_CONGESTION,
	REASON_FRAME,
	REASON_SHUTDOWN,
	REASON_PCR0,
	PASSED,
};

/* In the order of hal.PortError. */
enum port_error {
	ERROR_UNKNOWN_CONNECTION,
	ERROR_MALFORMED,
	ERROR_TOO_LONG,
	ERROR_HEC,
	ERROR_WRONG_SENDER,
	ERROR_FRAMES_LOST,
	ERROR_OUT_OF_ORDER,
	ERROR_SHUT_DOWN,
	ERROR_OAM_CRC,
	ERROR_OAM_RATE,
	ERROR_SEND_FAILED,
	PORT_ERRORS = 32,
};

/* A time of whole + part/rate nanoseconds, which is exact for every rate. */
struct bucket_rule {
	s64 limit_whole; /* tau; -1 lets nothing conform */
	u32 limit_part;
	u32 rate;
	u32 step_whole; /* T */
	u32 step_part;
};

enum profile_flag {
	PROFILE_POLICED = 1 << 0,
	PROFILE_MONITOR = 1 << 1,
	PROFILE_SECOND_CLP0 = 1 << 2, /* the second bucket sees CLP 0 cells */
	PROFILE_SECOND_CLP1 = 1 << 3,
	PROFILE_SECOND_TAGS = 1 << 4,
	PROFILE_TAG_ALL = 1 << 5,
	PROFILE_PATH = 1 << 6,
	PROFILE_FRAME_DISCARD = 1 << 7,
	PROFILE_SHUTDOWN = 1 << 8,
	PROFILE_ENDS_END_TO_END = 1 << 9,
	PROFILE_ENDS_SEGMENT = 1 << 10,
	PROFILE_INSIDE_SEGMENT = 1 << 11,
	PROFILE_SEGMENT_ENTRY = 1 << 12,
	PROFILE_SEND_CC = 1 << 13,
	PROFILE_MONITOR_CC = 1 << 14,
	PROFILE_CC_SEGMENT = 1 << 15,
	PROFILE_AAL1 = 1 << 16,
	PROFILE_DUMMY_CELLS = 1 << 17,
	PROFILE_AAL2 = 1 << 18,
	PROFILE_ENDS_HERE = 1 << 19,
};

/* How a flow treats its cells. Flows with the same settings share one. */
struct profile {
	struct bucket_rule peak, second;
	u32 flags;
	u32 kept_bits; /* of the cell header */
	u8 second_reason;
	u8 category;
	u8 mark[2];	  /* by CLP: the sixteenths of a port's buffer that it may fill */
	u8 frame_mark[2]; /* the same for the first cell of an AAL5 frame */

	/* The contract as it was given, for the next daemon. */
	u8 conformance, upc;
	u64 cdvt;
	u32 pcr, pcr0, scr, mcr, mbs;
	u8 held_cells;
	u8 end_point, segment_role;

	/* Bearers. */
	u8 timeslots, fill;
	u8 phase_steps[2]; /* the user octets of a cell without and with a pointer, modulo the timeslots */
	u8 longest_packet;
	u32 timer_cu;
	u8 unused1[24];
};

/* The low bit of flow.out and of path_table.paths[]. */
enum ref_tag { IS_TREE = 1, IS_PATH = 1 };

/* Why a flow's cells need more than forward_plain_cell. */
enum unusual {
	UNUSUAL_GENERAL = 1 << 0,    /* it is shut down, or discards frames */
	UNUSUAL_QUEUED = 1 << 1,     /* it makes cells: a tree, or a bearer that is not just checked */
	UNUSUAL_AAL1 = 1 << 2,	     /* it is just checked */
	UNUSUAL_STRUCTURED = 1 << 3, /* with pointers */
	UNUSUAL_AAL2 = 1 << 4,
};

/* Everything that a conforming cell touches, in one cache line. */
struct flow {
	u32 out_header; /* VPI and VCI, in their places */
	ref out;	/* a port, or a tree with IS_TREE; 0 for a path that ends here */
	ref profile;
	u8 frame; /* enum frame_state */
	u8 unusual;
	u8 heard_since_ais, heard_since_sweep;
	u64 peak_whole, second_whole; /* each bucket's theoretical arrival time */
	u32 peak_part, second_part;
	u64 forwarded[2];
	u64 tagged;
};

/* The rest of a flow. Its times are stamps, and 0 is a timer that is not running. */
struct ledger {
	u64 discarded[2 * REASON_PCR0 + 1]; /* by reason, then CLP */
	u64 noncompliant_pcr, noncompliant_scr, noncompliant_pcr0;
	u32 oam_received, oam_sent;
	u32 in_header;
	ref in_port; /* 0 once the flow is removed */
	u32 ais_until[2], rdi_until[2]; /* by level */
	u32 last_heard;			/* 0 once continuity is lost */
	u32 quiet_until, budget_until;
	ref bearer; /* an aal2_path or an aal1_circuit */
};

struct leaf {
	u32 header;
	ref port;
};

struct tree {
	struct leaf leaves[MAX_LEAVES];
	u32 count, unused;
};

/* A port's index, by VPI. */
struct path_table {
	ref paths[4096]; /* a flow with IS_PATH, or an index page */
	ref ends[4096];	 /* the OAM end point of a path that has an index page */
};

/* One octet of a VCI: the high one leads to a page, the low one to a flow. */
struct index_page {
	ref next[256];
};

struct payload {
	u64 words[6];
};

struct queued_cell {
	u32 header;
	u32 since; /* low bits of the clock */
	u32 burst; /* the frame that it came in, or 0, above its category in the low 3 bits */
	u32 unused;
	struct payload payload;
};

struct queue {
	struct queued_cell cells[QUEUE_CELLS];
	struct queued_cell overrun[2]; /* AAL2 writes past the cell that it is making */
};

enum line_kind { LINE_PSEUDOWIRE, LINE_UDP, LINE_MEDIA };

/* A port's settings and the state of its interface. */
struct line {
	u32 ifindex;
	u8 header_size;
	u8 direct_cells; /* the longest frame that XDP may send here; 0 for none */
	u8 most_cells;
	u8 up, shutdown, kind, sequenced, packs, classed, tapped;
	u16 remote_port; /* of UDP, in network order, as is the address */
	u32 remote_address;
	u32 packing_wait;
	u64 cell_time; /* in 65,536ths of a nanosecond; 0 for no rate */
	u32 buffer;
	u8 class_of[8]; /* the first category with the same header */
	u32 settings_size;
	struct payload headers[CATEGORIES];
	u8 settings[BLOCK_SIZE - 288]; /* hal.Port as JSON, for the next daemon */
};

struct port {
	ref line; /* 0 once the port is removed */
	u32 slot;
	u8 pad0[56];

	/* The receiving side. Counters and the clock are under the port's lock. */
	u64 clock;
	u64 received, tagged, discarded;
	u64 slow_until;	  /* see lanes.h */
	u64 hold_until;
	u32 slow;
	s32 handed_over;
	u32 paths_in_ais_until;
	u32 lock;

	/* The sending side, which any CPU may touch. */
	u64 sent;
	u64 busy_until; /* in the units of cell_time */
	u64 last_busy;
	u64 queue_hold_until;
	u32 tail, head;
	u32 draining;
	u16 sent_sequence;
	u16 sender; /* the CPU of the last frame from the queue: see fence.h */
	u32 fence, sent_tick;
	u32 queue_lock; /* over the tail, and the sending side of its AAL2 paths */
	u32 wary_until; /* a tick: see send.h */

	u64 errors[PORT_ERRORS];
	u16 expected_sequence, disordered; /* under lock */
	u8 pad2[60];
};

/* The low bits of arrival.port. */
enum arrival_flag { ARRIVAL_CONTROL_WORD = 1, ARRIVAL_BY_TC = 2, ARRIVAL_FLAGS = 3 };

struct arrival {
	u64 key; /* see lookup.h */
	u32 ifindex;
	ref port;
};

/* Which port a frame belongs to: an open-addressed table. */
struct arrivals {
	struct arrival slots[1 << ARRIVAL_BITS];
};

struct tap_span {
	ref port;
	u32 first, last; /* cell headers */
};

/* A rate limit on what the daemon is sent. */
struct throttle {
	u64 next, spacing;
	u64 missed;
};

struct root {
	u32 schema;
	u32 arrivals; /* a ref, with the seed of its hash in the low bits */
	u64 injected_clock;
	u32 port_count, flow_count; /* slots that have ever been used */
	u32 pacer_ifindex, kick_ifindex;
	u32 oam_standing; /* a port is down, or a flow is shut down or checks continuity */
	u32 changed_sysctls;
	u8 location[16];
	u64 namespace_cookie;

	u64 ticks, tick_clock;
	u64 sweep_round, swept_round;
	u32 ticking, sweep_cursor;
	u32 defects_seen;
	u32 unused;
	u64 probe_sent;
	u64 pad;

	struct tap_span tap[TAP_SPANS];
	struct throttle tap_throttle, loopback_throttle;
	u32 generations[POOL_IDS]; /* which pin holds each pool */
	u16 crc10[256];
	u8 hec[256];
	u8 aal2_hec[3][256];  /* what each octet of a packet header adds; a sound one comes to 0 */
	u8 aal2_starts[128];  /* by offset and sequence number */
	u8 aal1_checks[256];  /* by a cell's first octet: see aal1.h */
	u8 aal1_headers[16];  /* by CSI and count */
	u64 waiting_paths[64]; /* a bit for each AAL2 path whose Timer_CU may be running */
};

struct found_cell {
	u32 header;
	ref flow;
};

/* As a pseudowire carries it. */
struct wire_cell {
	u32 header; /* in network order */
	u8 payload[48];
};

/* An AAL2 packet between its receiver and its sender. */
struct routed_packet {
	u32 route; /* see aal2_channel */
	u32 size;
	u8 octets[120];
};

/* A CPU's own. */
struct scratch {
	struct found_cell cells[MAX_DIRECT_CELLS];
	struct payload payloads[2]; /* see enum which_payload */
	u32 burst, bursts;
	u32 fences_sent, fences_back, fence_tick, owes_fence;
	u32 pace_tick; /* see send.h */
	u16 effort, hurried;
	u32 pending_count; /* ports whose queues it has added to */
	u32 packet_count;
	ref next_flow; /* see aal2_frame.h */
	u32 unused;
	u64 is_pending[PORT_SLOTS / 64];
	u16 pending[PORT_SLOTS];

	/* The frame that tc is taking apart or putting together, with room before its cells. */
	u8 encapsulation[48];
	struct wire_cell frame[MAX_FRAME_CELLS + 1];
	u8 pad0[192];

	/* AAL2 works in batches: see aal2_send.h. */
	struct routed_packet packets[PACKET_BATCH];
	u8 pad1[8192];
};

enum which_payload {
	IN_HAND,
	MADE, /* of an OAM cell that starts here */
};

/* What the daemon reads from the ring buffers. */
struct cell_event {
	u64 clock;
	ref port;
	u32 header;
	u32 sent;
	u32 unused;
	struct payload payload;
};

_Static_assert(sizeof(struct flow) == 64, "a flow is one cache line");
_Static_assert(sizeof(struct profile) == 128 && __builtin_offsetof(struct profile, cdvt) == 64,
	       "cells read one cache line of a profile");
_Static_assert(sizeof(struct line) == BLOCK_SIZE && sizeof(struct tree) == BLOCK_SIZE, "one pool");
_Static_assert(sizeof(struct port) == 512 && sizeof(struct scratch) == 32768, "masked pools");
