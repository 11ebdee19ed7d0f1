/* The AAL2 transmitter (I.363.2 10.1): packets from any path into a path's cells.
 *
 * A CPU lists a frame's packets, and then makes their cells in the queue. So it
 * takes each lock once, and cells leave in the order of their sequence numbers
 * whichever CPUs made them.
 */
#pragma once

#include "aal2_packet.h"
#include "forward.h"
#include "queue.h"

INLINE u8 *after_start_field(struct queued_cell *cell)
{
	return (u8 *)&cell->payload + 1;
}

/* Whether the port will refuse no cell of a batch. */
INLINE bool takes_all(struct port *port)
{
	struct line *line = line_of(port);

	return line->up && !line->cell_time && queue_has_room(port);
}

__noinline int admits_cell(ref port_ref, u32 *header, u32 mark, u64 now)
{
	struct port *port = AT(port, port_ref);

	return header && queue_has_room(port) && admit(port, line_of(port), mark, header, true, now) == PASSED;
}

/* The port whose queue_lock is held. Cells are made in the place after its tail. */
struct outlet {
	struct port *port;
	struct queue *queue;
	u32 burst;
	bool takes_all;
	u64 now;
};

INLINE struct queued_cell *next_cell(struct outlet *out)
{
	return place_in(out->queue, out->port->tail);
}

/* Heads the payload of next_cell, and keeps the cell if its port admits it. */
INLINE void finish_cell(struct outlet *out, struct queued_cell *cell, struct aal2_sender *sender, u32 octets)
{
	*(u8 *)&cell->payload = start_field(sender->carried, sender->sequence);
	cell->header = sender->header;
	cell->since = out->now;
	cell->burst = out->burst | sender->category;
	if (unlikely(!out->takes_all) && !admits_cell(REF(out->port), &cell->header, sender->mark, out->now)) {
		/* Any run of dropped cells shows as one gap, which an even run would not. */
		sender->sequence ^= !sender->dropping;
		sender->dropping = true;
		sender->dropped_cells++;
		return;
	}
	advance_tail(out->port, 1);
	sender->sequence ^= 1;
	sender->dropping = false;
	SHARED(sender->sent_cells)++;
	SHARED(sender->sent_octets) += octets;
}

/* Sends a cell of what the path holds, padded if that is too little. */
__noinline int send_held_octets(ref sender_ref, ref port_ref, u64 now)
{
	struct aal2_sender *sender = AT(aal2_sender, sender_ref);
	struct port *port = AT(port, port_ref);
	struct outlet out = {port, queue_of(port), this_cpu()->burst, takes_all(port), now};
	u32 octets = sender->filled < AAL2_PAYLOAD_SIZE ? sender->filled : AAL2_PAYLOAD_SIZE;

	if (!out.queue)
		return 0;

	struct queued_cell *cell = next_cell(&out);

	fill_payload_with(sender->held + WITHIN(sender->filled, 128), 0);
	copy_words(after_start_field(cell), sender->held, 6);
	if (sender->carried > AAL2_PAYLOAD_SIZE)
		sender->carried = AAL2_PAYLOAD_SIZE;
	finish_cell(&out, cell, sender, octets);
	copy_words(sender->held, sender->held + AAL2_PAYLOAD_SIZE, 3);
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

/* A long packet may fill a second cell, and without Timer_CU nothing waits. */
__noinline int send_what_is_due(ref sender_ref, ref port, u64 now)
{
	struct aal2_sender *sender = AT(aal2_sender, sender_ref);

	if (sender->filled >= AAL2_PAYLOAD_SIZE)
		send_held_octets(sender_ref, port, now);
	if (!sender->timer_cu && sender->filled)
		send_held_octets(sender_ref, port, now);
	return 0;
}

INLINE void multiplex_packet(struct outlet *out, struct aal2_sender *sender, struct routed_packet *packet)
{
	u64 filled = WITHIN(sender->filled, 64);
	u32 total = filled + packet->size;

	if (total >= AAL2_PAYLOAD_SIZE) {
		struct queued_cell *cell = next_cell(out);

		total -= AAL2_PAYLOAD_SIZE;
		copy_words(after_start_field(cell), sender->held, 6);
		copy_words(after_start_field(cell) + filled, packet->octets, 6);
		copy_packet(sender->held, packet->octets + WITHIN(AAL2_PAYLOAD_SIZE - filled, 64), total);
		finish_cell(out, cell, sender, AAL2_PAYLOAD_SIZE);
		sender->carried = total;
		sender->started = out->now;
	} else {
		copy_words(sender->held + filled, packet->octets, 6);
	}
	sender->filled = total;
	if (total >= AAL2_PAYLOAD_SIZE || !sender->timer_cu)
		send_what_is_due(packet->route, REF(out->port), out->now);
	if (!filled && sender->filled)
		start_timer_cu(sender, packet->route / sizeof(*sender), out->now);
}

#define PACKETS_PER_LOCK 32

/* Sends the listed packets from the first on, while they go to one port. Returns how many. */
__noinline u32 multiplex_packets(u32 first, u64 now)
{
	struct scratch *scratch = this_cpu();
	struct routed_packet *packet = &scratch->packets[WITHIN(first, PACKET_BATCH)];
	ref port_ref = SHARED(AT(aal2_sender, packet->route)->port);
	struct port *port = AT(port, port_ref);
	struct queue *queue = queue_of(port);
	u32 count = scratch->packet_count - first, sent = 0;

	if (unlikely(!port_ref || !queue))
		return 1;
	lock(&port->queue_lock);

	struct outlet out = {port, queue, scratch->burst, takes_all(port), now};
	u32 tail = port->tail;

	for_each(i, count, PACKETS_PER_LOCK) {
		OPAQUE_POINTER(packet);

		struct aal2_sender *sender = AT(aal2_sender, packet->route);

		if (unlikely(SHARED(sender->port) != port_ref))
			break;
		multiplex_packet(&out, sender, packet++);
		sent++;
	}
	if (port->tail != tail)
		mark_pending(scratch, port);
	unlock(&port->queue_lock);
	return sent ?: 1; /* its path has just been removed */
}

__noinline int multiplex_other_packets(u32 sent, u64 now)
{
	for_each(runs, PACKET_BATCH, PACKET_BATCH) {
		sent += multiplex_packets(sent, now);
		if (sent >= this_cpu()->packet_count)
			break;
	}
	return 0;
}

INLINE void send_packets(u64 now)
{
	u32 sent = this_cpu()->packet_count ? multiplex_packets(0, now) : 0;

	if (sent < this_cpu()->packet_count)
		multiplex_other_packets(sent, now);
	this_cpu()->packet_count = 0;
}

INLINE void send_lone_packet(u32 route, const u8 *octets, u64 now)
{
	struct scratch *scratch = this_cpu();

	copy_words(scratch->packets[0].octets, octets, 6);
	scratch->packets[0].octets[2] ^= aal2_syndrome(octets);
	list_packet(scratch, &scratch->packets[0], octets[0], route, aal2_packet_size(octets));
	multiplex_packets(0, now);
	scratch->packet_count = 0;
}

__noinline int expire_timer_cu(u32 slot, u64 now)
{
	struct aal2_sender *sender = AT(aal2_sender, slot * sizeof(*sender));
	ref port = SHARED(sender->port);

	lock(&AT(port, port)->queue_lock);
	if (port && sender->filled && !before(now, sender->started + sender->timer_cu))
		send_held_octets(slot * sizeof(*sender), port, now);
	if (!port || !sender->filled)
		__sync_fetch_and_and(waiting_word(slot), ~(1ULL << slot % 64));
	unlock(&AT(port, port)->queue_lock);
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
