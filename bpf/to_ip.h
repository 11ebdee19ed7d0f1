/* A termination's way out: bearer octets into RTP, CESoPSN or SAToP datagrams. */
#pragma once

#include "aal1.h"
#include "queue.h"

#define RTP_HEADER_SIZE 12
#define RTP_VERSION_2 0x80
#define RTP_MARKER 0x80
#define TDM_CONTROL_WORD_SIZE 4
#define TDM_SHORT_PACKET 64 /* below this the length is given (RFC 4553 4.3.1) */

/* I.366.2 profile 1: 40 octets of G.711 each 5 ms, numbered in the UUI. */
#define VOICE_OCTETS 40
#define VOICE_INTERVAL (5 * MILLISECOND)
#define VOICE_NUMBERS 16

INLINE bool is_rtp(struct termination *end)
{
	return end->format <= RTP_MU_LAW;
}

INLINE u8 rtp_payload_type(struct termination *end)
{
	return end->format == RTP_A_LAW ? 8 : 0; /* RFC 3551 Table 4 */
}

/* The payload is at the same place in every format, with its header just before. */
INLINE u8 *datagram_payload(struct termination *end)
{
	return end->datagram + RTP_HEADER_SIZE;
}

/* Writes the header, and returns its size. */
INLINE u32 frame_datagram(struct termination *end)
{
	u32 *words = (u32 *)end->datagram;
	u32 size = TDM_CONTROL_WORD_SIZE + end->have;

	if (!is_rtp(end)) {
		words[2] = bpf_htonl((size < TDM_SHORT_PACKET ? size : 0) << 16 | end->sequence);
		return TDM_CONTROL_WORD_SIZE;
	}
	words[0] = bpf_htonl(RTP_VERSION_2 << 24 | (end->marker * RTP_MARKER | rtp_payload_type(end)) << 16 | end->sequence);
	words[1] = bpf_htonl(end->timestamp);
	words[2] = bpf_htonl(end->ssrc);
	return RTP_HEADER_SIZE;
}

/* Sends what has been gathered. In the media port's queue a datagram takes a
 * run of cells, of which the first has its ports and size.
 */
__noinline int send_datagram(struct termination *end, u64 now)
{
	if (!end)
		return 0;

	u32 header_size = frame_datagram(end), size = header_size + end->have;
	u32 pieces = pieces_of_datagram(size);
	const u8 *from = end->datagram + WITHIN(RTP_HEADER_SIZE - header_size, 16);
	struct port *port = AT(port, end->media);
	struct queue *queue = queue_of(port);

	end->timestamp += end->have;
	end->sequence++;
	end->have = 0;
	end->marker = false;
	lock_when_deep(&port->queue_lock);
	if (queue && line_of(port)->up && queue_has_room(port)) {
		struct queued_cell *first = place_in(queue, port->tail);

		for_each(i, pieces, LONGEST_DATAGRAM / PAYLOAD_SIZE + 1)
			copy_words((u8 *)&place_in(queue, port->tail + i)->payload, from + i * PAYLOAD_SIZE, 6);
		first->header = end->local_port << 16 | end->remote_port;
		first->since = now;
		first->burst = size << DATAGRAM_SIZE_SHIFT;
		advance_tail(port, pieces);
		mark_pending(this_cpu(), port);
		end->sent++;
	} else {
		count_error(port, ERROR_SEND_FAILED, 1);
	}
	unlock(&port->queue_lock);
	return 0;
}

/* The UUI goes round in 80 ms, and only the clock can tell how often it has. */
#define VOICE_TURN ((s64)(VOICE_NUMBERS * VOICE_INTERVAL))
#define VOICE_JITTER ((s64)(20 * MILLISECOND))   /* how early a packet may be; it can be far later */
#define LONGEST_DELAY ((s64)(300 * MILLISECOND)) /* of the very next packet, before that means silence */
#define LONGEST_LAG ((s64)SECOND)
#define CLOCK_SKEW ((s64)(5 * MICROSECOND)) /* forgiven at each packet */

/* Returns the whole turns to add to a packet that its UUI puts steps after the
 * last, or -1 to take one back. lag is kept from packet to packet, so that one
 * late packet does not mislead about the next.
 */
INLINE s64 count_turns(struct termination *end, u64 steps, bool has_gap, u64 now)
{
	s64 pause = before(now, end->last_time) ? 0 : now - end->last_time;
	s64 lag = end->lag + pause - steps * VOICE_INTERVAL, turns = 0;

	if (pause > (has_gap ? VOICE_JITTER : LONGEST_DELAY) && lag > 0)
		turns = (u64)(lag + VOICE_JITTER) / VOICE_TURN;
	else if (end->guessed_turns && lag < VOICE_JITTER - VOICE_TURN)
		turns = -1; /* the packets have caught up, so it was no silence */
	end->guessed_turns += turns;
	lag -= turns * VOICE_TURN;

	/* With no guess to blame, an early packet shows how short the way can be. */
	if (lag < 0 && !end->guessed_turns)
		lag = 0;
	if (lag > LONGEST_LAG)
		lag = LONGEST_LAG;
	end->lag = lag > CLOCK_SKEW ? lag - CLOCK_SKEW : lag < -CLOCK_SKEW ? lag + CLOCK_SKEW : 0;
	return turns;
}

/* Returns whether the packet is of the profile. */
INLINE bool voice_to_rtp(ref termination, const u8 *packet, u64 damage, u64 now)
{
	struct termination *end = termination_at(termination);

	if (!end)
		return false;

	u32 uui = (packet[1] & 3) << 3 | packet[2] >> 5;

	if (packet[1] >> 2 != VOICE_OCTETS - 1 || uui >= VOICE_NUMBERS)
		return false;
	if (end->began) {
		bool damaged = damage != end->last_damage;
		s64 skipped = (uui - end->last_uui - 1) % VOICE_NUMBERS;

		skipped += VOICE_NUMBERS * count_turns(end, skipped + 1, skipped || damaged, now);
		end->timestamp += skipped * VOICE_OCTETS;

		/* A gap is silence unless the path has lost something meanwhile. */
		if (damaged && skipped >= 0)
			end->sequence += skipped;
		else
			end->marker = skipped != 0;
	}
	end->began = true;
	end->last_uui = uui;
	end->last_time = now;
	end->last_damage = damage;
	copy_words(datagram_payload(end), packet + 3, VOICE_OCTETS / 8);
	end->have = VOICE_OCTETS;
	send_datagram(end, now);
	return true;
}

#define ALL_ONES 0

/* Adds up to count octets of the cell that was made, from an offset, and returns how many. */
__noinline u32 add_octets(struct termination *end, u32 from, u32 count, u64 now)
{
	if (!end)
		return count;

	u8 *to = datagram_payload(end) + WITHIN(end->have, 1024);
	u32 room = end->packet_octets - end->have;

	if (from == ALL_ONES)
		fill_payload_with(to, 0xff);
	else
		copy_words(to, (u8 *)&this_cpu()->payloads[MADE] + WITHIN(from, 64), 6);
	if (count < room) {
		end->have += count;
		return count;
	}
	end->have += room;
	send_datagram(end, now);
	return room;
}

/* Takes the user octets of the cell that was made. */
INLINE void circuit_to_ip(struct termination *end, union placing placing, u32 timeslots, bool lost, u64 now)
{
	if (!end)
		return;
	if (lost && is_rtp(end)) {
		if (end->have)
			send_datagram(end, now);
		end->sequence += !end->in_loss;
		end->timestamp += placing.octets;
		end->in_loss = true;
		return;
	}
	end->in_loss = false;

	/* Keep each timeslot in its place: at the start, and after a reframe. */
	u32 padding = timeslots ? (placing.phase + timeslots - end->have % timeslots) % timeslots : 0;

	for_each(i, 2, 2)
		if (padding)
			padding -= add_octets(end, ALL_ONES, padding, now);

	u32 done = 0;

	for_each(i, AAL1_PAYLOAD_SIZE, AAL1_PAYLOAD_SIZE) {
		if (done >= placing.octets)
			break;
		done += add_octets(end, placing.start + done, placing.octets - done, now);
	}
}
