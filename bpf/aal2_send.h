/* The AAL2 transmitter (I.363.2 10.1): packets from any path into a path's cells. */
#pragma once

#include "bearers.h"
#include "forward.h"
#include "queue.h"

#define AAL2_HEADER_SIZE 3
#define AAL2_PAYLOAD_SIZE 47
#define AAL2_PACKET_WORDS 9 /* hold the longest packet */

/* Over CID, LI and UUI (I.363.2 9.1). */
INLINE u8 aal2_hec(const u8 *header)
{
	return ROOT->aal2_hec[0][header[0]] ^ ROOT->aal2_hec[1][header[1]] ^ ROOT->aal2_hec[2][header[2] >> 5];
}

INLINE u32 aal2_payload_size(const u8 *header)
{
	return (header[1] >> 2) + 1;
}

/* What a path needs for sending. */
struct sender {
	struct aal2_path *path;
	struct scratch *scratch;
	struct port *port;
	struct queue *queue;
	struct profile *profile;
	u32 header;
};

INLINE bool find_sender(struct sender *sender, ref path)
{
	sender->path = aal2_path_at(path);
	if (!sender->path)
		return false;

	struct flow *flow = AT(flow, SHARED(sender->path->flow));

	sender->scratch = this_cpu();
	sender->port = AT(port, flow->out);
	sender->queue = queue_of(sender->port);
	sender->profile = profile_of(flow);
	sender->header = flow->out_header;
	return sender->queue;
}

/* The cell takes its place in the queue under the lock, so cells leave in the
 * order of their sequence numbers whichever CPUs filled them.
 */
INLINE void send_aal2_cell(const struct sender *sender, u32 octets, u32 burst, u64 now)
{
	struct aal2_path *path = sender->path;
	union offer offer = {.header = sender->header, .mark = sender->profile->mark[0], .takes_efci = true};

	/* Any run of dropped cells shows as one gap, which an even run would not. */
	u8 sequence = path->sequence ^ path->dropping;
	u8 start = (path->carried < AAL2_PAYLOAD_SIZE ? path->carried : AAL2_PAYLOAD_SIZE) << 2 | sequence << 1;

	path->cell[0] = start | !is_odd(start);
	path->dropping = add_to_queue(sender->scratch, sender->port, sender->queue, offer, (struct payload *)path->cell,
				      burst | sender->profile->category, now) != PASSED;
	if (unlikely(path->dropping)) {
		path->dropped_cells++;
		return;
	}
	path->sequence = sequence ^ 1;
	path->sent_cells++;
	path->sent_octets += octets;
}

INLINE void pad_cell(struct aal2_path *path)
{
	fill_payload_with(path->cell + 1 + WITHIN(path->filled, 64), 0);
}

INLINE u64 *waiting_word(u32 slot)
{
	return &ROOT->waiting_paths[WITHIN(slot / 64, PATH_SLOTS / 64)];
}

/* Gives the packet its new CID and sends it. Reports whether the path takes one so long. */
__noinline int send_aal2_packet(u32 route, struct aal2_packet *packet, u64 now)
{
	struct sender sender;

	if (!packet || !find_sender(&sender, route) || aal2_payload_size(packet->octets) > sender.profile->longest_packet)
		return false;

	struct aal2_path *path = sender.path;

	packet->octets[0] = route;
	packet->octets[2] = (packet->octets[2] & 0xe0) | aal2_hec(packet->octets);

	lock(&sender.port->aal2_lock);
	if (!path->filled)
		path->started = now;
	copy_words(path->cell + 1 + WITHIN(path->filled, 64), packet->octets, AAL2_PACKET_WORDS);
	path->filled += AAL2_HEADER_SIZE + aal2_payload_size(packet->octets);

	/* A packet touches three cells at most. */
	for_each(cells, 3, 3) {
		u32 octets = path->filled;

		if (octets >= AAL2_PAYLOAD_SIZE)
			octets = AAL2_PAYLOAD_SIZE;
		else if (octets && !sender.profile->timer_cu)
			pad_cell(path);
		else
			break;
		send_aal2_cell(&sender, octets, sender.scratch->burst, now);
		copy_words(path->cell + 1, path->cell + 1 + AAL2_PAYLOAD_SIZE, AAL2_PACKET_WORDS);
		path->carried = path->filled -= octets;
		path->started = now;
	}
	if (path->filled && !(SHARED(*waiting_word(path->slot)) >> path->slot % 64 & 1))
		__sync_fetch_and_or(waiting_word(path->slot), 1ULL << path->slot % 64);
	unlock(&sender.port->aal2_lock);
	return true;
}

__noinline int expire_timer_cu(u32 slot, u64 now)
{
	struct sender sender;

	if (!find_sender(&sender, slot * sizeof(struct aal2_path))) {
		__sync_fetch_and_and(waiting_word(slot), ~(1ULL << slot % 64));
		return 0;
	}

	struct aal2_path *path = sender.path;

	lock(&sender.port->aal2_lock);
	if (path->filled && !before(now, path->started + sender.profile->timer_cu)) {
		pad_cell(path);
		send_aal2_cell(&sender, path->filled, MADE_HERE, now);
		path->carried = path->filled = 0;
	}
	if (!path->filled)
		__sync_fetch_and_and(waiting_word(slot), ~(1ULL << slot % 64));
	unlock(&sender.port->aal2_lock);
	return 0;
}

__noinline int expire_timers_in_word(u32 first_slot, u64 waiting, u64 now)
{
	for_each(bit, 64, 64)
		if (waiting >> bit & 1)
			expire_timer_cu(first_slot + bit, now);
	return 0;
}

/* The tick's share: send the part-filled cells that have waited long enough. */
INLINE void expire_timers_cu(u64 now)
{
	for_each(word, PATH_SLOTS / 64, PATH_SLOTS / 64)
		if (unlikely(SHARED(ROOT->waiting_paths[word])))
			expire_timers_in_word(word * 64, SHARED(ROOT->waiting_paths[word]), now);
}
