/* The AAL2 transmitter (I.363.2 10.1): packets from any path into a path's cells.
 *
 * A CPU lists a frame's packets, then makes their cells, and then queues those.
 * So it takes each lock once, and never reads octets that it has only just
 * written at another alignment, which would stall it.
 */
#pragma once

#include "bearers.h"
#include "forward.h"
#include "queue.h"

#define AAL2_HEADER_SIZE 3
#define AAL2_PAYLOAD_SIZE 47
#define MOST_CELLS_OF_A_PACKET 3
#define SHORTEST_LIMIT 45 /* of a packet's payload, on any path */

/* Over CID, LI and UUI (I.363.2 9.1). */
INLINE u8 aal2_hec(const u8 *header)
{
	return ROOT->aal2_hec[0][header[0]] ^ ROOT->aal2_hec[1][header[1]] ^ ROOT->aal2_hec[2][header[2] >> 5];
}

INLINE u32 aal2_packet_size(const u8 *header)
{
	return AAL2_HEADER_SIZE + (header[1] >> 2) + 1;
}

INLINE void copy_packet(u8 *to, const u8 *from, u32 size)
{
	copy_words(to, from, 6);
	if (unlikely(size > 48))
		copy_words(to + 48, from + 48, 3);
}

INLINE struct routed_packet *next_packet(struct scratch *scratch)
{
	return &scratch->packets[WITHIN(scratch->packet_count, PACKET_BATCH)];
}

/* Adds next_packet to the list, with its new CID. */
INLINE void list_packet(struct scratch *scratch, struct routed_packet *packet, u32 route, u32 size)
{
	u8 header[AAL2_HEADER_SIZE] = {route, packet->octets[1], packet->octets[2] & 0xe0};

	packet->route = route;
	packet->size = size;
	packet->octets[0] = header[0];
	packet->octets[2] = header[2] | aal2_hec(header);
	scratch->packet_count++;
}

/* The cells take their places in the queue under the lock, so they leave in the
 * order of their sequence numbers whichever CPUs made them.
 */
__noinline int stop_sending(u64 now)
{
	struct scratch *scratch = this_cpu();
	struct port *port = AT(port, scratch->sending);
	struct queue *queue = queue_of(port);
	u32 count = scratch->made_count;

	if (!scratch->sending)
		return 0;
	if (queue && count) {
		u32 position = __sync_fetch_and_add(&port->tail, count);

		for_each(i, count, CELL_BATCH) {
			struct queued_cell *made = &scratch->made[i], *cell = place_in(queue, position + i);

			cell->header = made->header;
			cell->since = now;
			cell->burst = made->burst;
			cell->payload = made->payload;
			store_last(&cell->position, position + i + 1);
		}
		mark_pending(scratch, port);
	}
	unlock(&port->aal2_lock);
	scratch->sending = scratch->made_count = 0;
	return 0;
}

INLINE void start_sending(struct scratch *scratch, ref port_ref, u64 now)
{
	struct port *port = AT(port, port_ref);
	struct line *line = line_of(port);

	if (scratch->sending)
		stop_sending(now);
	lock(&port->aal2_lock);
	scratch->sending = port_ref;
	scratch->takes_all = line->up && !line->cell_time && queue_has_room(port);
}

INLINE struct queued_cell *next_made(struct scratch *scratch)
{
	return &scratch->made[WITHIN(scratch->made_count, CELL_BATCH)];
}

__noinline int admits_next_made(u32 mark, u64 now)
{
	struct scratch *scratch = this_cpu();
	struct port *port = AT(port, scratch->sending);

	return queue_has_room(port) && admit(port, line_of(port), mark, &next_made(scratch)->header, true, now) == PASSED;
}

/* Heads the payload of next_made, and keeps the cell if its port admits it. */
INLINE void finish_cell(struct scratch *scratch, struct queued_cell *made, struct aal2_sender *sender, u32 octets, u64 now)
{
	/* Any run of dropped cells shows as one gap, which an even run would not. */
	u32 sequence = sender->sequence ^ sender->dropping;
	u32 start = (sender->carried < AAL2_PAYLOAD_SIZE ? sender->carried : AAL2_PAYLOAD_SIZE) << 2 | sequence << 1;

	*(u8 *)&made->payload = start | !is_odd(start);
	made->header = sender->header;
	made->burst = scratch->burst | sender->category;
	if (unlikely(!scratch->takes_all) && !admits_next_made(sender->mark, now)) {
		sender->dropping = true;
		sender->dropped_cells++;
		return;
	}
	scratch->made_count++;
	sender->dropping = false;
	sender->sequence = sequence ^ 1;
	sender->sent_cells++;
	sender->sent_octets += octets;
}

/* Sends a cell of what the path holds, padded if that is too little. */
__noinline int send_held_octets(ref sender_ref, u64 now)
{
	struct scratch *scratch = this_cpu();
	struct aal2_sender *sender = AT(aal2_sender, sender_ref);
	struct queued_cell *made = next_made(scratch);
	u32 octets = sender->filled < AAL2_PAYLOAD_SIZE ? sender->filled : AAL2_PAYLOAD_SIZE;

	fill_payload_with(sender->cell + 1 + WITHIN(sender->filled, 128), 0);
	copy_words((u8 *)&made->payload, sender->cell, 6);
	finish_cell(scratch, made, sender, octets, now);
	copy_words(sender->cell + 1, sender->cell + 1 + AAL2_PAYLOAD_SIZE, 3);
	sender->carried = sender->filled -= octets;
	return 0;
}

INLINE u64 *waiting_word(u32 slot)
{
	return &ROOT->waiting_paths[WITHIN(slot / 64, PATH_SLOTS / 64)];
}

INLINE void start_timer_cu(struct aal2_sender *sender, u32 slot, u64 now)
{
	sender->started = now;
	if (!(SHARED(*waiting_word(slot)) >> slot % 64 & 1))
		__sync_fetch_and_or(waiting_word(slot), 1ULL << slot % 64);
}

__noinline int multiplex_packet(u32 i, u64 now)
{
	struct scratch *scratch = this_cpu();
	struct routed_packet *packet = &scratch->packets[WITHIN(i, PACKET_BATCH)];
	struct aal2_sender *sender = AT(aal2_sender, packet->route);
	ref port = SHARED(sender->port);

	if (unlikely(!port))
		return 0;
	if (unlikely(port != scratch->sending || scratch->made_count > CELL_BATCH - MOST_CELLS_OF_A_PACKET))
		start_sending(scratch, port, now);

	u64 filled = WITHIN(sender->filled, 64);
	u32 total = filled + packet->size;

	if (total < AAL2_PAYLOAD_SIZE) {
		copy_words(sender->cell + 1 + filled, packet->octets, 6);
	} else {
		struct queued_cell *made = next_made(scratch);

		total -= AAL2_PAYLOAD_SIZE;
		copy_words((u8 *)&made->payload, sender->cell, 6);
		copy_words((u8 *)&made->payload + 1 + filled, packet->octets, 6);
		copy_packet(sender->cell + 1, packet->octets + WITHIN(AAL2_PAYLOAD_SIZE - filled, 64), total);
		finish_cell(scratch, made, sender, AAL2_PAYLOAD_SIZE, now);
		sender->carried = total;
		sender->started = now;
	}
	sender->filled = total;
	if (unlikely(total >= AAL2_PAYLOAD_SIZE))
		send_held_octets(packet->route, now);
	if (unlikely(!sender->timer_cu) && sender->filled)
		send_held_octets(packet->route, now);
	if (!filled && sender->filled)
		start_timer_cu(sender, packet->route / sizeof(*sender), now);
	return 0;
}

__noinline int send_packets(u64 now)
{
	u32 count = this_cpu()->packet_count;

	for_each(i, count, PACKET_BATCH)
		multiplex_packet(i, now);
	this_cpu()->packet_count = 0;
	return stop_sending(now);
}

INLINE void send_lone_packet(u32 route, const u8 *octets, u64 now)
{
	struct scratch *scratch = this_cpu();

	copy_words(scratch->packets[0].octets, octets, 6);
	list_packet(scratch, &scratch->packets[0], route, aal2_packet_size(octets));
	multiplex_packet(0, now);
	scratch->packet_count = 0;
	stop_sending(now);
}

__noinline int expire_timer_cu(u32 slot, u64 now)
{
	struct aal2_sender *sender = AT(aal2_sender, slot * sizeof(*sender));
	ref port = SHARED(sender->port);

	if (port)
		start_sending(this_cpu(), port, now);
	if (port && sender->filled && !before(now, sender->started + sender->timer_cu))
		send_held_octets(slot * sizeof(*sender), now);
	if (!port || !sender->filled)
		__sync_fetch_and_and(waiting_word(slot), ~(1ULL << slot % 64));
	return stop_sending(now);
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
