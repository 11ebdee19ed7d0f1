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

/* A CPU is hard pressed at 400,000 frames a second, more than an OC-3 has cells. */
#define HURRIED_EFFORT 200 /* frames in a tick */
#define CELLS_WORTH_A_FRAME 12
#define WARY_TICKS 2000

#define NET_XMIT_CN 2 /* queued, with a warning */

enum fit { FITS, DOES_NOT_FIT, NOT_HERE_YET };

/* Whether the cell at a position may join the frame that the queue's head begins. */
INLINE enum fit fit_of(struct queue *queue, struct line *line, u32 first_burst, u32 position)
{
	struct queued_cell *cell = queued_at(queue, position);

	if (!cell)
		return NOT_HERE_YET;
	if (line->classed && line->class_of[cell->burst & CATEGORY_BITS] != line->class_of[first_burst & CATEGORY_BITS])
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

/* Copies cells from the head of the queue into this CPU's frame. */
__noinline int gather_cells(struct queue *queue, u32 head, u32 count)
{
	struct wire_cell *frame = this_cpu()->frame;

	if (!queue)
		return 0;
	for_each(i, count, MAX_FRAME_CELLS) {
		struct queued_cell *cell = place_in(queue, head + i);

		frame[i].header = bpf_htonl(cell->header);
		copy_words(frame[i].payload, (u8 *)&cell->payload, 6);
	}
	return 0;
}

/* This and write_datagram put the head of the queue on the paper, and return 0 if they could. */
__noinline int write_frame(struct __sk_buff *skb, ref port_ref, ref line_ref, u32 count, u32 category)
{
	struct port *port = AT(port, port_ref);
	struct line *line = AT(line, line_ref);
	bool is_udp = line->kind == LINE_UDP;
	u8 *cells = (u8 *)this_cpu()->frame;
	u64 before_cells = line->header_size + is_udp; /* the HEC moves a datagram's cell header down */

	asm("" : "+r"(before_cells));
	if (before_cells > sizeof(line->headers[0]) || !before_cells)
		return -1;

	/* The first cell overwrites what this writes too much. */
	u8 *start = cells - sizeof(line->headers[0]) + WITHIN(sizeof(line->headers[0]) - before_cells, 64);
	u64 size = before_cells + WITHIN(count, MAX_FRAME_CELLS + 1) * CELL_SIZE;

	copy_words(start, (u8 *)&line->headers[WITHIN(category, 8)], 6);
	if (line->sequenced)
		((u16 *)cells)[-1] = bpf_htons(next_sequence(port->sent_sequence));
	gather_cells(queue_of(port), port->head, count);
	if (is_udp) {
		u32 header = *(u32 *)cells;

		*(u32 *)(cells - 1) = header;
		cells[HEADER_SIZE - 1] = hec_of(bpf_ntohl(header));
	}
	if (skb->len != size && bpf_skb_change_tail(skb, size, 0))
		return -1;
	return bpf_skb_store_bytes(skb, 0, start, size, 0);
}

/* The line's headers are those of an empty datagram between no ports. */
__noinline int write_datagram(struct __sk_buff *skb, ref port_ref, ref line_ref)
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
	return 0;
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

enum sent { SENT_NOTHING, SENT_CLONE, SENT_ITSELF };

/* A clone costs more than all else that a frame needs, and buys a second try if
 * the interface is full. A CPU that is hard pressed does without, unless the
 * interface has been full lately. The paper is then gone, so a fence must
 * already be on its way, which will send the next.
 */
INLINE bool may_spend_paper(struct port *port, u32 count)
{
	struct scratch *scratch = this_cpu();
	u32 tick = SHARED(ROOT->ticks);

	if (scratch->pace_tick != tick) {
		scratch->hurried = tick - scratch->pace_tick <= 2 && scratch->effort >= HURRIED_EFFORT;
		scratch->pace_tick = tick;
		scratch->effort = 0;
	}
	if (scratch->effort < HURRIED_EFFORT)
		scratch->effort += 1 + count / CELLS_WORTH_A_FRAME;
	return scratch->hurried && fence_is_on_its_way(scratch) && port->wary_until - tick > WARY_TICKS;
}

/* Whether the cells after these could not fill a frame, and may wait for that. */
INLINE bool is_last_frame(struct port *port, struct line *line, u32 count)
{
	return SHARED(port->tail) - port->head - count < (line->packing_wait ? line->most_cells : 1);
}

INLINE enum sent transmit(struct __sk_buff *skb, struct port *port, struct line *line, bool spend_paper)
{
	if (spend_paper) {
		bpf_redirect(line->ifindex, 0);
		return SENT_ITSELF;
	}

	long refused = bpf_clone_redirect(skb, line->ifindex, 0);

	if (refused)
		port->wary_until = ROOT->ticks + WARY_TICKS;
	return !refused || refused == NET_XMIT_CN ? SENT_CLONE : SENT_NOTHING;
}

/* A frame that is given up counts as a clone: the queue has moved. */
INLINE enum sent send_from_head(struct __sk_buff *skb, struct port *port, struct queue *queue, u64 now, bool last_use)
{
	struct line *line = line_of(port);
	u32 count = next_frame_cells(REF(port), REF(line), now);
	struct queued_cell *first = place_in(queue, port->head);

	/* Elsewhere this is a barrier: the cells and the hold are read after their positions. */
	store_last(&port->draining, true);
	if (!count || SHARED(port->queue_hold_until) || must_await_fence(REF(port)))
		return SENT_NOTHING;

	bool media = line->kind == LINE_MEDIA;
	enum sent sent = SENT_NOTHING;

	if (line->up && !(media ? write_datagram(skb, REF(port), REF(line)) :
				  write_frame(skb, REF(port), REF(line), count, first->burst & CATEGORY_BITS)))
		sent = transmit(skb, port, line, last_use && is_last_frame(port, line, count) && may_spend_paper(port, count));
	if (sent) {
		if (unlikely(line->tapped) && !media)
			for_each(i, count, MAX_FRAME_CELLS)
				tap_sent_cell(REF(port), i);
		if (line->sequenced)
			port->sent_sequence = next_sequence(port->sent_sequence);
		note_sending(REF(port));
		__sync_fetch_and_add(&port->sent, media ? 1 : count);
	} else {
		if (line->up && (u32)(now - first->since + MILLISECOND) < line->packing_wait + RETRY_FOR)
			return SENT_NOTHING;
		count_error(port, ERROR_SEND_FAILED, media ? 1 : count);
	}
	SHARED(port->head) += count;
	return sent ?: SENT_CLONE;
}

/* One CPU at a time sends, which keeps the order. Cells that come meanwhile are
 * its job, or else the next tick's.
 */
__noinline enum sent send_next_frame(struct __sk_buff *skb, ref port_ref, u64 now, u32 last_use)
{
	struct port *port = AT(port, port_ref);

	if (SHARED(port->head) == SHARED(port->tail))
		return SENT_NOTHING;

	struct queue *queue = queue_of(port);

	if (!queue || !try_lock(&port->draining))
		return SENT_NOTHING;

	enum sent sent = send_from_head(skb, port, queue, now, last_use);

	/* With a full barrier, so that any next look at the tail sees cells whose CPU found us busy. */
	if (sent == SENT_ITSELF)
		unlock(&port->draining);
	else
		__sync_lock_test_and_set(&port->draining, false);
	return sent;
}

/* last_use is set if the program has no more need of the paper. */
INLINE enum sent drain(struct __sk_buff *skb, ref port, u64 now, bool last_use)
{
	for_each(frames, FRAMES_PER_DRAIN, FRAMES_PER_DRAIN) {
		enum sent sent = send_next_frame(skb, port, now, last_use);

		if (sent != SENT_CLONE)
			return sent;
	}
	return SENT_CLONE;
}

/* Rubs out what the kernel remembers of the frame that came in. */
INLINE void prepare_to_send(struct __sk_buff *skb)
{
	if (skb->vlan_present)
		bpf_skb_vlan_pop(skb);
	if (skb->pkt_type != PACKET_HOST)
		bpf_skb_change_type(skb, PACKET_HOST);
	skb->queue_mapping = 1; /* one transmit queue, whichever CPU sends */
}

__noinline enum sent drain_one_pending(struct __sk_buff *skb, u32 i, u64 now, u32 last_use)
{
	struct scratch *scratch = this_cpu();
	u32 slot = scratch->pending[WITHIN(i, PORT_SLOTS)];

	*pending_word(scratch, slot) = 0;
	return drain(skb, slot * sizeof(struct port), now, last_use && i + 1 == scratch->pending_count);
}

/* Drains the queues that this CPU has added to. After SENT_ITSELF, which needs
 * last_use, the program must return TC_ACT_REDIRECT.
 */
__noinline enum sent drain_pending(struct __sk_buff *skb, u64 now, u32 last_use)
{
	struct scratch *scratch = this_cpu();
	enum sent sent = SENT_NOTHING;

	prepare_to_send(skb);
	for_each(i, scratch->pending_count, PORT_SLOTS)
		sent = drain_one_pending(skb, i, now, last_use);
	scratch->pending_count = 0;
	if (sent != SENT_ITSELF)
		send_fence(skb);
	return sent;
}
