/* Empties a port's queue: each frame is written on the paper and sent as a clone. */
#pragma once

#include <linux/if_packet.h>

#include "events.h"
#include "fence.h"
#include "forward.h"
#include "packing.h"
#include "paper.h"

/* Bounds the time that one call keeps a CPU. */
#define FRAMES_PER_DRAIN 256

/* An interface that is full gets the frame again later, but not for ever. */
#define RETRY_FOR (100 * MILLISECOND)

/* A CPU is hard pressed at 400,000 frames a second, more than an OC-3 has cells. */
#define HURRIED_EFFORT 200 /* frames in a tick */
#define CELLS_WORTH_A_FRAME 12
#define WARY_TICKS 2000

#define NET_XMIT_CN 2 /* queued, with a warning */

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
	u32 count = next_frame_cells(port, line, queue, now);
	struct queued_cell *first = place_in(queue, port->head);

	if (!count || SHARED(port->queue_hold_until) || must_await_fence(port))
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
		note_sending(port);
		__sync_fetch_and_add(&port->sent, media ? 1 : count);
	} else {
		if (line->up && (u32)(now - first->since + MILLISECOND) < line->packing_wait + RETRY_FOR)
			return SENT_NOTHING;
		count_error(port, ERROR_SEND_FAILED, media ? 1 : count);
	}
	store_last(&port->head, port->head + count);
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

/* The same for a frame's last use, with fewer calls if it makes just one. Reports whether that was SENT_ITSELF. */
INLINE bool drain_with_frame(struct __sk_buff *skb, u64 now)
{
	struct scratch *scratch = this_cpu();
	u32 slot = scratch->pending[0];

	if (scratch->pending_count == 1 && scratch->hurried) {
		prepare_to_send(skb);
		if (send_next_frame(skb, slot * sizeof(struct port), now, true) == SENT_ITSELF) {
			*pending_word(scratch, slot) = scratch->pending_count = 0;
			return true;
		}
	}
	return drain_pending(skb, now, true) == SENT_ITSELF;
}
