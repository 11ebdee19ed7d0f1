/* The records of AAL1 and AAL2 bearers. They hold octets in flight, so unlike
 * the pools they are never moved: more room comes as further chunks.
 *
 * One stream comes in on one CPU at a time, or it is out of order already. So a
 * CPU that finds a circuit or termination busy drops its cell or datagram.
 *
 * A change here is a change of stored format, as in tables.h.
 */
#pragma once

#include "pools.h"

enum bearer_limit {
	CHUNK_SIZE = 1 << 18,
	CHUNKS = 1024,
	PATH_SLOTS = 4096,
	FIRST_CID = 8,
	LONGEST_DATAGRAM = 12 + 1024,
};

/* Copies move 48 or 72 octets whatever is needed, so buffers have room to spare. */
struct aal2_packet {
	u8 octets[176];
};

/* In the order of hal.AAL2Error. */
enum aal2_error {
	AAL2_PARITY,
	AAL2_SEQUENCE,
	AAL2_MISMATCH,
	AAL2_BAD_OFFSET,
	AAL2_HEC,
	AAL2_TOO_LONG,
	AAL2_REASSEMBLY,
	AAL2_UNKNOWN_CID,
	AAL2_ERRORS,
};

/* In the low octet of aal2_channel.route, which otherwise has the CID. */
enum route_tag { TO_TERMINATION = 1 };

struct aal2_channel {
	u32 route; /* a sender and a CID, a termination, or 0 */
	u32 rate;  /* bits a second, or 0 */
	u64 tolerance, theoretical_arrival;
	u64 packets, octets, discarded;
	u8 awaited; /* never read: storing it fetches the record while its packet is under way */
	u8 pad[15];
};

/* A path's receiving side, under its port's lock. Its own state takes the place of the reserved CIDs. */
struct aal2_path {
	u8 have; /* octets of the packet in progress */
	u8 expected_sequence, sequence_known, clean;
	u32 unused;
	u8 partial[120];
	u64 damage;
	u64 errors[AAL2_ERRORS];
	u8 pad[312];

	struct aal2_channel channels[256 - FIRST_CID];
};

/* A path's sending side, in the slot of the same number. Paths lie a multiple
 * of the cache's stride apart, so a switched packet should touch only one.
 */
struct aal2_sender {
	ref port; /* 0 once the path is removed */
	ref flow;

	/* Copied from the flow and its profile. */
	u32 header, timer_cu;
	u8 category, mark, longest_packet, unused;

	/* Under the port's queue_lock. */
	u8 filled;  /* octets held */
	u8 carried; /* of them, those that end a packet begun in an earlier cell */
	u8 sequence, dropping;
	u64 started; /* Timer_CU */
	u64 sent_cells, sent_octets, dropped_cells;
	u64 pad;
	u8 held[192];
};

/* See aal1.h. A circuit that is only checked keeps this in its flow's second_part. */
struct aal1_state {
	u8 sequence; /* the expected count, and flags */
	u8 phase;    /* the timeslot of the next user octet */
	u8 suspect_header, suspect_pointer;
};

struct aal1_circuit {
	ref termination;
	u32 busy;
	struct aal1_state state;
	u32 unused;
	u64 header_errors, sequence_errors, lost_cells, misinserted_cells, reframes, parity_errors;
	u64 suspect_offer;
	struct payload suspect;
	u64 pad;
};

/* In the order of hal.Format. */
enum format { RTP_A_LAW, RTP_MU_LAW, CESOPSN, SATOP };

struct termination {
	ref flow, media;
	u16 local_port, remote_port;
	u16 packet_octets;
	u8 cid, format;
	u32 ssrc;

	/* Towards IP: for the CPU that has the path or circuit. */
	u32 timestamp;
	u16 sequence, have;
	u8 marker, began, last_uui, in_loss;
	u64 last_time, last_damage;
	u64 sent;
	s32 lag;           /* of the timestamp behind the clock, in nanoseconds */
	u32 guessed_turns; /* of the UUI, which the timestamp has on the clock's word alone */

	/* From IP: for the CPU that has set busy. */
	u32 busy;
	u32 peer_ssrc, expected_timestamp;
	u16 expected_sequence;
	u8 heard, late_in_a_row;
	u64 received, lost, late, malformed;
	u8 gathered, count, phase; /* count is the AAL1 sequence count, or the UUI */
	u8 pad1[5];
	struct aal2_packet unit; /* the cell or packet being gathered */

	u8 datagram[1752];
};

_Static_assert(sizeof(struct aal2_path) == 256 * sizeof(struct aal2_channel) && sizeof(struct aal2_channel) == 64,
	       "a CID indexes its path");
_Static_assert(sizeof(struct aal2_sender) == 256, "a route has room for a CID");
_Static_assert(sizeof(struct aal1_circuit) == 128 && sizeof(struct termination) == 2048, "records fill their chunks");

#define CHUNKED(name)                                                                              \
	struct {                                                                                   \
		__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);                                          \
		__uint(max_entries, CHUNKS);                                                       \
		__type(key, u32);                                                                  \
		__array(values, struct {                                                           \
			__uint(type, BPF_MAP_TYPE_ARRAY);                                          \
			__uint(map_flags, BPF_F_MMAPABLE);                                         \
			__uint(max_entries, 1);                                                    \
			__uint(key_size, sizeof(u32));                                             \
			__uint(value_size, CHUNK_SIZE);                                            \
		});                                                                                \
	} name SEC(".maps")

CHUNKED(aal2_paths);
CHUNKED(aal1_circuits);
CHUNKED(terminations);

#define IN_CHUNK(type, chunks, offset)                                                             \
	({                                                                                         \
		u8 *chunk = value_of_inner_map(&chunks, (offset) / CHUNK_SIZE);                    \
		u64 within = WITHIN((offset) / sizeof(struct type), CHUNK_SIZE / sizeof(struct type)); \
		likely(chunk) ? (struct type *)chunk + within : 0;                                 \
	})

INLINE struct aal2_path *aal2_path_at(ref path)
{
	return IN_CHUNK(aal2_path, aal2_paths, path);
}

INLINE ref sender_of_path(ref path)
{
	return path / sizeof(struct aal2_path) * sizeof(struct aal2_sender);
}

INLINE struct aal1_circuit *circuit_of(ref flow)
{
	ref circuit = ledger_of(AT(flow, flow))->bearer;

	return IN_CHUNK(aal1_circuit, aal1_circuits, circuit);
}

INLINE struct termination *termination_at(ref termination)
{
	return termination ? IN_CHUNK(termination, terminations, termination) : 0;
}

INLINE void copy_words(u8 *to, const u8 *from, const int words)
{
#pragma unroll
	for (int i = 0; i < words; i++)
		((volatile u64 *)to)[i] = ((const u64 *)from)[i];
}

INLINE void fill_payload_with(u8 *to, u8 octet)
{
#pragma unroll
	for (int i = 0; i < 6; i++)
		((volatile u64 *)to)[i] = octet * 0x0101010101010101ULL;
}
