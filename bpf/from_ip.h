/* A termination's way in: RTP, CESoPSN or SAToP datagrams into cells or AAL2 packets. */
#pragma once

#include "aal1_carry.h"
#include "aal2_send.h"

#define LONGEST_RTP_PAYLOAD 1440

/* A longer gap is not made up: 4 pseudowire packets, or 200 ms of G.711. */
#define MOST_PACKETS_MADE_UP 4
#define MOST_OCTETS_MADE_UP 1600

/* This many late datagrams in a row mean that the peer has restarted. */
#define LATE_BEFORE_RESYNC 8

#define TDM_FAULT 0x08 /* the L bit */
#define RTP_PADDING 0x20
#define RTP_EXTENSION 0x10

#define IDLE_OCTETS 0 /* in place of an offset into the frame */

INLINE u8 idle_code(struct termination *end)
{
	return end->format == RTP_A_LAW ? 0xd5 : 0xff;
}

INLINE void send_voice_packet(struct termination *end, u64 now)
{
	u8 uui = end->count++ % VOICE_NUMBERS;

	end->unit.octets[1] = (VOICE_OCTETS - 1) << 2 | uui >> 3;
	end->unit.octets[2] = uui << 5;
	send_lone_packet(sender_of_path(ledger_of(AT(flow, end->flow))->bearer) | end->cid, end->unit.octets, now);
}

/* There is a boundary in every cell, so the pointer always goes with count 0 (I.363.1 2.5.2.3). */
INLINE void send_circuit_cell(struct termination *end, u32 timeslots, u32 start, u64 now)
{
	u8 *cell = end->unit.octets;

	fill_payload_with(cell + WITHIN(start + end->gathered, 64), 0xff);
	cell[0] = ROOT->aal1_headers[WITHIN((start - 1) * CSI | end->count, 16)];
	if (start > 1)
		cell[1] = pointer_to_boundary(timeslots, end->phase);
	if (timeslots)
		end->phase = (end->phase + end->gathered) % timeslots;
	end->count = (end->count + 1) & COUNT_BITS;
	copy_words((u8 *)&this_cpu()->payloads[MADE], cell, 6);
	send_aal1_cell(end->flow, offer_of_made_cell(end->flow), now);
}

/* Adds up to count octets to the unit, sends it if it is full, and returns how many. */
__noinline u32 gather(struct __sk_buff *skb, struct termination *end, u32 from, u32 count, u64 now)
{
	if (!end)
		return count;

	struct profile *profile = profile_of(AT(flow, end->flow));
	bool has_pointer = profile->timeslots > 1 && !end->count;
	u32 start = end->cid ? AAL2_HEADER_SIZE : 1 + has_pointer;
	u32 room = (end->cid ? VOICE_OCTETS : user_octets(profile, has_pointer)) - end->gathered;
	u32 some = count < room ? count : room;
	u8 *to = end->unit.octets + WITHIN(start + end->gathered, 64);

	if (from == IDLE_OCTETS)
		fill_payload_with(to, idle_code(end));
	else
		bpf_skb_load_bytes(skb, from, to, WITHIN(some - 1, 64) + 1);
	end->gathered += some;
	if (some < room)
		return some;
	if (end->cid)
		send_voice_packet(end, now);
	else
		send_circuit_cell(end, profile->timeslots, start, now);
	end->gathered = 0;
	return some;
}

/* A cell may hold as little as one octet. */
__noinline int feed(struct __sk_buff *skb, struct termination *end, u32 from, u32 count, u64 now)
{
	u32 done = 0, step = from != IDLE_OCTETS;

	for_each(i, MOST_OCTETS_MADE_UP, MOST_OCTETS_MADE_UP) {
		if (done >= count)
			break;
		done += gather(skb, end, from + done * step, count - done, now);
	}
	return 0;
}

#define LATE (-1)

/* Returns how many datagrams were lost before this one, or LATE. */
INLINE int follow_sequence(struct termination *end, u16 sequence)
{
	__s16 gap = sequence - end->expected_sequence;

	if (end->heard && gap < 0) {
		if (end->late_in_a_row++ < LATE_BEFORE_RESYNC) {
			end->late++;
			return LATE;
		}
		end->heard = false;
	}
	gap = end->heard ? gap : 0;
	end->expected_sequence = sequence + 1;
	end->late_in_a_row = 0;
	end->lost += gap;
	end->received++;
	return gap;
}

/* Both of these report whether the datagram is well formed. RFC 4553 4.3.1, RFC 5086 4.2. */
__noinline int receive_tdm(struct __sk_buff *skb, struct termination *end, u32 at, u32 size, u64 now)
{
	u8 word[TDM_CONTROL_WORD_SIZE];

	if (!end || size < sizeof(word) || bpf_skb_load_bytes(skb, at, word, sizeof(word)) || word[0] >> 4)
		return false;
	if (!(word[0] & TDM_FAULT) && size != sizeof(word) + end->packet_octets)
		return false;

	int gap = follow_sequence(end, word[2] << 8 | word[3]);

	if (gap == LATE)
		return true;
	end->heard = true;
	if (gap <= MOST_PACKETS_MADE_UP)
		for_each(i, (u32)gap, MOST_PACKETS_MADE_UP)
			feed(skb, end, IDLE_OCTETS, end->packet_octets, now);
	feed(skb, end, word[0] & TDM_FAULT ? IDLE_OCTETS : at + sizeof(word), end->packet_octets, now);
	return true;
}

/* RFC 3550 5.1 */
__noinline int receive_rtp(struct __sk_buff *skb, struct termination *end, u32 at, u32 size, u64 now)
{
	struct {
		u8 flags, type;
		u16 sequence;
		u32 timestamp, ssrc;
	} header;
	u16 extension_words = 0;
	u8 padding = 0;

	if (!end || size < sizeof(header) || bpf_skb_load_bytes(skb, at, &header, sizeof(header)) ||
	    (header.flags & 0xc0) != RTP_VERSION_2 || (header.type & ~RTP_MARKER) != rtp_payload_type(end))
		return false;

	u32 start = sizeof(header) + 4 * (header.flags & 15);

	if (header.flags & RTP_EXTENSION) {
		bpf_skb_load_bytes(skb, at + start + 2, &extension_words, sizeof(extension_words));
		start += 4 + 4 * bpf_ntohs(extension_words);
	}
	if (header.flags & RTP_PADDING)
		bpf_skb_load_bytes(skb, at + size - 1, &padding, sizeof(padding));

	u32 octets = size - start - padding, timestamp = bpf_ntohl(header.timestamp);

	if (size <= start + padding || octets > LONGEST_RTP_PAYLOAD)
		return false;
	if (header.ssrc != end->peer_ssrc)
		end->heard = false;
	if (follow_sequence(end, bpf_ntohs(header.sequence)) == LATE)
		return true;

	s32 skipped = end->heard ? timestamp - end->expected_timestamp : 0;

	end->heard = true;
	end->peer_ssrc = header.ssrc;
	end->expected_timestamp = timestamp + octets;
	if (skipped > 0 && end->cid) {
		end->count += (end->gathered + (u32)skipped) / VOICE_OCTETS;
		end->gathered = 0;
	} else if (skipped > 0 && skipped <= MOST_OCTETS_MADE_UP) {
		feed(skb, end, IDLE_OCTETS, skipped, now);
	}
	feed(skb, end, at + start, octets, now);
	return true;
}

/* A media port's index leads from a UDP port to its termination. Returns
 * whether the datagram, whose payload is at an offset, was for one.
 */
INLINE bool receive_media(struct __sk_buff *skb, ref media, u32 ports, u32 at, u32 size)
{
	u16 from_port = ports >> 16, to_port = ports;
	ref page = SHARED(paths_of(media)->paths[WITHIN(to_port >> 8, 256)]);
	struct termination *end = termination_at(SHARED(AT(index_page, page)->next[WITHIN(to_port, 256)]));
	struct port *port = AT(port, media);

	if (!end)
		return false;
	if (line_of(port)->shutdown || from_port != end->remote_port) {
		count_error(port, line_of(port)->shutdown ? ERROR_SHUT_DOWN : ERROR_WRONG_SENDER, 1);
		return true;
	}
	if (try_lock(&end->busy)) {
		u64 now = read_clock();

		if (size > skb->len - at || !(is_rtp(end) ? receive_rtp(skb, end, at, size, now) : receive_tdm(skb, end, at, size, now)))
			end->malformed++;
		unlock(&end->busy);
	}
	__sync_fetch_and_add(&port->received, 1);
	return true;
}
