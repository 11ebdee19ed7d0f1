/* Empties a port's queue into frames. The frame that tc was called for is the
 * paper: each outgoing frame is written on it and sent as a clone.
 */
#pragma once

#include <linux/if_packet.h>

#include "bearers.h"
#include "events.h"
#include "fence.h"
#include "forward.h"
#include "lookup.h"
#include "queue.h"

#define UDP_HEADERS_SIZE 42
#define UDP_CELL_SIZE 53

/* Bounds the time that one call keeps a CPU. */
#define FRAMES_PER_DRAIN 256

/* An interface that is full gets the frame again later, but not for ever. */
#define RETRY_FOR (100 * MILLISECOND)

#define NET_XMIT_CN 2 /* queued, with a warning */

enum fit { FITS, DOES_NOT_FIT, NOT_HERE_YET };

/* Whether the cell at a position may join the frame that the queue's head begins. */
INLINE enum fit fit_of(struct queue *queue, struct line *line, u32 first_burst, u32 position)
{
	struct queued_cell *cell = queued_at(queue, position);

	if (!cell)
		return NOT_HERE_YET;
	if (line->class_of[cell->burst & CATEGORY_BITS] != line->class_of[first_burst & CATEGORY_BITS])
		return DOES_NOT_FIT;
	if (line->packs || (first_burst > CATEGORY_BITS && (cell->burst ^ first_burst) <= CATEGORY_BITS))
		return FITS;
	return DOES_NOT_FIT;
}

/* Another CPU's clock may be a little ahead; a wait that has wrapped is over. */
__noinline int may_wait_for_more(ref line, u32 burst, u32 waited)
{
	u32 longest = AT(line, line)->packing_wait;

	return is_arriving(burst) || (longest && (u32)(waited + MILLISECOND) < longest + MILLISECOND);
}

/* Counts the cells at the head of the queue that should leave now as one frame. */
__noinline u32 next_frame_cells(ref port_ref, ref line_ref, u64 now)
{
	struct port *port = AT(port, port_ref);
	struct line *line = AT(line, line_ref);
	struct queue *queue = queue_of(port);
	struct queued_cell *first = queue ? queued_at(queue, port->head) : 0;

	if (!first)
		return 0;
	if (line->kind == LINE_MEDIA)
		return pieces_of_datagram(first->burst >> DATAGRAM_SIZE_SHIFT);

	int may_wait = may_wait_for_more(line_ref, first->burst, now - first->since);

	for_each(i, line->most_cells, MAX_FRAME_CELLS) {
		enum fit fit = i ? fit_of(queue, line, first->burst, SHARED(port->head) + i) : FITS;

		if (fit != FITS)
			return fit == NOT_HERE_YET && may_wait ? 0 : i;
	}
	return line->most_cells;
}

INLINE u16 next_sequence(u16 sequence)
{
	return sequence == 0xffff ? 1 : sequence + 1; /* 0 means unnumbered (RFC 4385 4.1) */
}

/* Writes the queue's i-th cell as the frame's. */
__noinline int write_cell(struct __sk_buff *skb, ref port_ref, ref line_ref, u32 i)
{
	struct port *port = AT(port, port_ref);
	struct line *line = AT(line, line_ref);
	struct queue *queue = queue_of(port);

	if (!queue)
		return -1;

	struct queued_cell *cell = place_in(queue, port->head + i);
	struct {
		u64 before;
		struct payload payload;
	} out = {bpf_cpu_to_be64(cell->header), cell->payload};
	u8 *end = (u8 *)(&out + 1);

	if (line->kind == LINE_PSEUDOWIRE)
		return bpf_skb_store_bytes(skb, line->header_size + i * CELL_SIZE, end - CELL_SIZE, CELL_SIZE, 0);
	out.before = bpf_cpu_to_be64((u64)cell->header << 8 | hec_of(cell->header));
	return bpf_skb_store_bytes(skb, line->header_size, end - UDP_CELL_SIZE, UDP_CELL_SIZE, 0);
}

/* This and the two below return 0 if the interface took the frame. */
INLINE int transmit(struct __sk_buff *skb, struct line *line)
{
	long refused = bpf_clone_redirect(skb, line->ifindex, 0);

	return refused == NET_XMIT_CN ? 0 : refused;
}

__noinline int send_frame(struct __sk_buff *skb, ref port_ref, ref line_ref, u32 count, u32 category)
{
	struct port *port = AT(port, port_ref);
	struct line *line = AT(line, line_ref);
	u32 size = line->header_size + count * (line->kind == LINE_UDP ? UDP_CELL_SIZE : CELL_SIZE);

	if (skb->len != size && bpf_skb_change_tail(skb, size, 0))
		return -1;

	/* The first cell overwrites what this writes too much. */
	if (bpf_skb_store_bytes(skb, 0, &line->headers[WITHIN(category, 8)], sizeof(line->headers[0]), 0))
		return -1;
	if (line->sequenced) {
		u16 sequence = bpf_htons(next_sequence(port->sent_sequence));

		bpf_skb_store_bytes(skb, line->header_size - sizeof(sequence), &sequence, sizeof(sequence), 0);
	}
	for_each(i, count, MAX_FRAME_CELLS)
		write_cell(skb, port_ref, line_ref, i);
	return transmit(skb, line);
}

/* The line's headers are those of an empty datagram between no ports. */
__noinline int send_queued_datagram(struct __sk_buff *skb, ref port_ref, ref line_ref)
{
	struct port *port = AT(port, port_ref);
	struct line *line = AT(line, line_ref);
	struct queue *queue = queue_of(port);

	if (!queue)
		return -1;

	struct queued_cell *first = place_in(queue, port->head);
	u32 size = first->burst >> DATAGRAM_SIZE_SHIFT;
	union {
		struct payload template;
		u16 words[UDP_HEADERS_SIZE / 2];
	} headers = {line->headers[0]};
	enum { TOTAL_LENGTH = 8, HEADER_CHECKSUM = 12, SOURCE_PORT = 17, DESTINATION_PORT, UDP_LENGTH };
	u32 sum = (u16)~bpf_ntohs(headers.words[HEADER_CHECKSUM]) + size; /* RFC 1624 */

	headers.words[HEADER_CHECKSUM] = bpf_htons((u16)~(sum + (sum >> 16)));
	headers.words[TOTAL_LENGTH] = bpf_htons(bpf_ntohs(headers.words[TOTAL_LENGTH]) + size);
	headers.words[UDP_LENGTH] = bpf_htons(bpf_ntohs(headers.words[UDP_LENGTH]) + size);
	headers.words[SOURCE_PORT] = bpf_htons(first->header >> 16);
	headers.words[DESTINATION_PORT] = bpf_htons((u16)first->header);
	if (bpf_skb_change_tail(skb, UDP_HEADERS_SIZE + size, 0) || bpf_skb_store_bytes(skb, 0, &headers, UDP_HEADERS_SIZE, 0))
		return -1;
	for_each(i, pieces_of_datagram(size), LONGEST_DATAGRAM / PAYLOAD_SIZE + 1) {
		u64 last = size - i * PAYLOAD_SIZE - 1;

		asm("" : "+r"(last));
		if (last >= PAYLOAD_SIZE)
			last = PAYLOAD_SIZE - 1;
		bpf_skb_store_bytes(skb, UDP_HEADERS_SIZE + i * PAYLOAD_SIZE, &place_in(queue, port->head + i)->payload, last + 1, 0);
	}
	return transmit(skb, line);
}

__noinline int tap_sent_cell(ref port_ref, u32 i)
{
	struct port *port = AT(port, port_ref);
	struct queue *queue = queue_of(port);

	if (!queue)
		return 0;
	this_cpu()->payloads[IN_HAND] = place_in(queue, port->head + i)->payload;
	return tap_cell(port_ref, place_in(queue, port->head + i)->header, true);
}

/* Reports whether the queue has moved. */
INLINE bool send_from_head(struct __sk_buff *skb, struct port *port, struct queue *queue, u64 now)
{
	struct line *line = line_of(port);
	u32 count = next_frame_cells(REF(port), REF(line), now);
	struct queued_cell *first = place_in(queue, port->head);

	/* This is a barrier: the cells and the hold are read after their positions. */
	__sync_lock_test_and_set(&port->draining, true);
	if (!count || SHARED(port->queue_hold_until) || must_await_fence(REF(port)))
		return false;

	bool media = line->kind == LINE_MEDIA;

	if (line->up && !(media ? send_queued_datagram(skb, REF(port), REF(line)) :
				  send_frame(skb, REF(port), REF(line), count, first->burst & CATEGORY_BITS))) {
		if (unlikely(line->tapped) && !media)
			for_each(i, count, MAX_FRAME_CELLS)
				tap_sent_cell(REF(port), i);
		if (line->sequenced)
			port->sent_sequence = next_sequence(port->sent_sequence);
		note_sending(REF(port));
		__sync_fetch_and_add(&port->sent, media ? 1 : count);
	} else {
		if (line->up && (u32)(now - first->since + MILLISECOND) < line->packing_wait + RETRY_FOR)
			return false;
		count_error(port, ERROR_SEND_FAILED, media ? 1 : count);
	}
	SHARED(port->head) += count;
	return true;
}

/* One CPU at a time sends, which keeps the order. Cells that come meanwhile are
 * its job, or else the next tick's. Reports whether there may be more to send.
 */
__noinline int send_next_frame(struct __sk_buff *skb, ref port_ref, u64 now)
{
	struct port *port = AT(port, port_ref);

	if (SHARED(port->head) == SHARED(port->tail))
		return false;

	struct queue *queue = queue_of(port);

	if (!queue || !try_lock(&port->draining))
		return false;

	bool moved = send_from_head(skb, port, queue, now);

	/* With a full barrier, so that the next look at the tail sees cells whose CPU found us busy. */
	__sync_lock_test_and_set(&port->draining, false);
	return moved;
}

INLINE void drain(struct __sk_buff *skb, ref port, u64 now)
{
	for_each(frames, FRAMES_PER_DRAIN, FRAMES_PER_DRAIN)
		if (!send_next_frame(skb, port, now))
			break;
}

/* Rubs out what the kernel remembers of the frame that came in. */
INLINE void prepare_to_send(struct __sk_buff *skb)
{
	if (skb->vlan_present)
		bpf_skb_vlan_pop(skb);
	bpf_skb_change_type(skb, PACKET_HOST);
	skb->queue_mapping = 1; /* one transmit queue, whichever CPU sends */
}

__noinline int drain_one_pending(struct __sk_buff *skb, u32 i, u64 now)
{
	struct scratch *scratch = this_cpu();
	u32 slot = scratch->pending[WITHIN(i, PORT_SLOTS)];

	scratch->is_pending[WITHIN(slot, PORT_SLOTS)] = false;
	drain(skb, slot * sizeof(struct port), now);
	return 0;
}

/* Drains the queues that this CPU has added to. */
__noinline int drain_pending(struct __sk_buff *skb, u64 now)
{
	struct scratch *scratch = this_cpu();

	prepare_to_send(skb);
	for_each(i, scratch->pending_count, PORT_SLOTS)
		drain_one_pending(skb, i, now);
	scratch->pending_count = 0;
	return send_fence(skb);
}
